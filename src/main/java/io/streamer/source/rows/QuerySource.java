package io.streamer.source.rows;

import com.fasterxml.jackson.databind.JsonNode;
import io.streamer.change.Log;
import io.streamer.change.Position;
import io.streamer.change.Progress;
import io.streamer.change.ReadFile;
import io.streamer.config.ResetGoal;
import io.streamer.config.SourceConfig;
import io.streamer.source.Batch;
import io.streamer.source.Move;
import io.streamer.source.Source;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import org.apache.spark.sql.SparkSession;

/** The whole result of a query, each time that one of its tables has changed. */
public final class QuerySource implements Source {
  private final SparkSession spark;
  private final SourceConfig.Query config;
  private final boolean once;
  private final Log log;
  private JsonNode position = Position.START.source();
  private boolean ran;

  public QuerySource(SourceConfig.Query config, SparkSession spark, boolean once, Log log) {
    this.spark = spark;
    this.config = config;
    this.once = once;
    this.log = log;
  }

  @Override
  public void seek(JsonNode stored, Supplier<Map<String, ReadFile>> filesRead) {
    position = stored;
  }

  @Override
  public Optional<Batch> plan() {
    if (once && ran) {
      return Optional.empty();
    }
    Query query = Query.open(spark, config);
    boolean blind = !query.isTraceable();
    if (blind) {
      log.warn(
          "The query reads something other than Iceberg tables, whose changes cannot be seen. It runs when the job starts, and when an Iceberg table changes.");
    }
    return query.hasChangedSince(position) || (blind && !ran)
        ? Optional.of(RowBatch.of(query.rows(), false, "the query", query.position()))
        : Optional.empty();
  }

  @Override
  public void committed(Progress progress) {
    position = progress.source();
    ran = true;
  }

  @Override
  public Move reset(ResetGoal goal) {
    return Move.toStart(goal, "The query will be run again.");
  }
}
