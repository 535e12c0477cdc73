package io.streamer.source;

import com.fasterxml.jackson.databind.JsonNode;
import io.streamer.change.Log;
import io.streamer.change.Progress;
import io.streamer.change.ReadFile;
import io.streamer.config.ResetGoal;
import io.streamer.config.SettingsException;
import io.streamer.config.SourceConfig;
import io.streamer.source.files.FileSource;
import io.streamer.source.iceberg.DaySource;
import io.streamer.source.iceberg.TableSource;
import io.streamer.source.jdbc.DatabaseSource;
import io.streamer.source.kafka.KafkaSource;
import io.streamer.source.rows.QuerySource;
import java.time.ZoneId;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.SparkSession;

/** Something that holds records in an order, and can say which lie after a position. */
public interface Source extends AutoCloseable {

  /**
   * Continues from a stored position; {@code filesRead} loads what the stream has read, by path.
   */
  void seek(JsonNode position, Supplier<Map<String, ReadFile>> filesRead);

  /** The next batch, if there is anything to commit. Until it is committed, it is planned again. */
  Optional<Batch> plan();

  void committed(Progress progress);

  /** Works out the position that {@code goal} stands for, and changes nothing. */
  default Move reset(ResetGoal goal) {
    throw new SettingsException("This source has no position to move.");
  }

  /** Told of a move once it is committed. */
  default void moved(Progress progress) {}

  /** The topics that the records come from, which may each have a schema. */
  default List<String> topics() {
    return List.of();
  }

  @Override
  default void close() {}

  /** Opens a source, which reaches nothing before it is first planned. */
  static Source open(SourceConfig config, SparkSession session, Reading reading, Log log) {
    JavaSparkContext spark = JavaSparkContext.fromSparkContext(session.sparkContext());
    ZoneId zone =
        org.apache.spark.sql.catalyst.util.DateTimeUtils.getZoneId(
            session.sessionState().conf().sessionLocalTimeZone());
    if (config instanceof SourceConfig.Kafka kafka) {
      return new KafkaSource(kafka, spark, reading.once(), log);
    } else if (config instanceof SourceConfig.Dfs files) {
      return new FileSource(files, spark, reading, zone, log);
    } else if (config instanceof SourceConfig.Database database) {
      return new DatabaseSource(database, session, reading);
    } else if (config instanceof SourceConfig.Changelog table) {
      return table.day() != null
          ? new DaySource(table, table.day(), session, reading, zone)
          : new TableSource(table, session, reading);
    }
    return new QuerySource((SourceConfig.Query) config, session, reading.once(), log);
  }
}
