package io.streamer.job.inspect;

import io.streamer.change.Log;
import io.streamer.change.Position;
import io.streamer.change.ReadFile;
import io.streamer.config.ExportConfig;
import io.streamer.config.JobConfig;
import io.streamer.config.PipelineConfig;
import io.streamer.config.SourceConfig;
import io.streamer.job.Catalogs;
import io.streamer.sink.Inspection;
import io.streamer.sink.postgres.ServedTable;
import io.streamer.source.Backlog;
import io.streamer.source.Reading;
import io.streamer.source.files.FileBacklog;
import io.streamer.source.iceberg.TableSource;
import io.streamer.source.jdbc.Databases;
import io.streamer.source.kafka.KafkaBacklog;
import java.sql.SQLException;
import java.time.Instant;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;

/** What can be asked of a job's source, and of its database, without Spark. */
public final class Sources {
  private Sources() {}

  /** The table of an earlier job that this one reads, and that has had no rows yet. */
  public static Optional<String> awaited(
      PipelineConfig pipeline, PipelineConfig.Named job, Catalogs catalogs) {
    return pipeline.feeding(job).stream()
        .map(earlier -> (JobConfig) earlier.config())
        .filter(earlier -> !catalogs.inspect(earlier.target().name()).hasColumns())
        .map(JobConfig::tableName)
        .findFirst();
  }

  /**
   * What waits after the stream's position in {@code table}; empty if only reading the source can
   * tell.
   */
  static Optional<Backlog> backlog(JobConfig config, Inspection table, Catalogs catalogs, Log log) {
    return backlog(
        config, table.position(config.id()), () -> table.filesRead(config.id()), catalogs, log);
  }

  static Optional<Backlog> backlog(
      JobConfig config,
      Position position,
      Supplier<Map<String, ReadFile>> filesRead,
      Catalogs catalogs,
      Log log) {
    Reading reading = Reading.of(config.merge(), config.merge().key(), true);
    if (config.source().day() != null) {
      return Optional.empty();
    } else if (config.source() instanceof SourceConfig.Kafka kafka) {
      return Optional.of(KafkaBacklog.after(position.source(), kafka, log));
    } else if (config.source() instanceof SourceConfig.Dfs files) {
      return Optional.of(
          FileBacklog.after(filesRead.get(), files, reading.whole(), catalogs.hadoop(), log));
    } else if (config.source() instanceof SourceConfig.Changelog changes) {
      Inspection source = catalogs.inspect(changes.name());
      if (!source.exists()) {
        throw TableSource.missing(changes);
      }
      return Optional.of(TableSource.backlog(source.table(), position.source(), changes, reading));
    }
    return Optional.empty();
  }

  static Optional<Instant> refreshedAt(ExportConfig config) {
    try {
      return ServedTable.refreshedAt(config);
    } catch (SQLException e) {
      throw Databases.translate(e, config.connection());
    }
  }
}
