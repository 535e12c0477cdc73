package io.streamer.job;

import io.streamer.change.Changes;
import io.streamer.change.DataException;
import io.streamer.change.Log;
import io.streamer.change.Progress;
import io.streamer.change.Reason;
import io.streamer.change.Shape;
import io.streamer.change.Words;
import io.streamer.config.ExportConfig;
import io.streamer.config.JobConfig;
import io.streamer.config.SettingsException;
import io.streamer.sink.Rehearsal;
import io.streamer.sink.Sink;
import io.streamer.sink.postgres.ServedTable;
import io.streamer.source.Source;
import io.streamer.source.jdbc.Databases;
import io.streamer.source.rows.Query;
import java.util.List;
import java.util.Optional;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.jspecify.annotations.Nullable;

/**
 * What a job's next batch would do. Finding out changes nothing.
 *
 * @param before the table's shape, or null if there is no table
 * @param rehearsal null if the source has nothing new, or the batch is refused
 * @param lag what would still be waiting, in words; empty for nothing
 * @param refusal why the job would stop instead of committing this batch
 */
public record Preview(
    @Nullable Shape before,
    Shape after,
    @Nullable Rehearsal rehearsal,
    List<Reason> reasons,
    Optional<String> lag,
    Optional<RuntimeException> refusal) {

  /** Whether the source has nothing new. */
  public boolean isIdle() {
    return rehearsal == null && refusal.isEmpty();
  }

  public static Preview of(SparkSession spark, JobConfig config, Log log) {
    try (Intake intake =
        new Intake(
            spark,
            config,
            merge -> Sink.draft(spark, config.id(), config.target(), merge, log),
            (sink, reading) -> Source.open(config.source(), spark, reading, log),
            true,
            Activity.logging(config, log),
            log)) {
      Sink sink = intake.sink();
      sink.refresh();
      Shape before = sink.exists() ? sink.shape() : null;
      while (true) {
        Optional<Intake.Prepared> next = intake.next();
        if (next.isEmpty()) {
          return new Preview(
              before, sink.shape(), null, List.of(), Optional.empty(), Optional.empty());
        }
        try (Intake.Prepared batch = next.get()) {
          Changes changes = batch.changes();
          Progress progress = batch.progress();
          Optional<RuntimeException> refusal = refusal(config, batch, log);
          Optional<Rehearsal> rehearsal =
              refusal.isPresent() ? Optional.empty() : sink.rehearse(batch.seen(), changes);
          // With neither, the batch is void, and is planned again as it would be in a run.
          if (refusal.isPresent() || rehearsal.isPresent()) {
            return new Preview(
                before,
                changes.shape(),
                rehearsal.orElse(null),
                batch.decoded().reasons(),
                progress.waiting() == 0
                    ? Optional.empty()
                    : Optional.of(Words.count(progress.waiting(), config.source().lagUnit())),
                refusal);
          }
        }
      }
    }
  }

  /** The rows that a job would serve in a database; throws if it could not. */
  public static Dataset<Row> rowsOf(SparkSession spark, ExportConfig config) {
    try {
      Dataset<Row> rows = Query.open(spark, config.source()).rows();
      ServedTable.check(config, rows.schema());
      return rows;
    } catch (Exception e) {
      throw Databases.translate(e, config.connection());
    }
  }

  private static Optional<RuntimeException> refusal(
      JobConfig config, Intake.Prepared batch, Log log) {
    try {
      BatchCheck.check(config, batch.from(), batch.decoded(), batch.changes(), log);
      return Optional.empty();
    } catch (DataException | SettingsException e) {
      return Optional.of(e);
    }
  }
}
