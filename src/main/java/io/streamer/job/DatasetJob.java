package io.streamer.job;

import io.streamer.change.Changes;
import io.streamer.change.Counts;
import io.streamer.change.DataException;
import io.streamer.change.Log;
import io.streamer.change.Position;
import io.streamer.change.Shape;
import io.streamer.change.Words;
import io.streamer.config.JobConfig;
import io.streamer.config.MergeConfig;
import io.streamer.format.Decoding;
import io.streamer.sink.Sink;
import io.streamer.source.rows.RowBatch;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.UnaryOperator;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;

/** Applies the rows of one {@code Dataset} to a table, in one commit. */
public final class DatasetJob {
  private static final String STREAM = "merge-api";

  private DatasetJob() {}

  /**
   * Applies all of the rows, or none.
   *
   * @throws DataException if a row does not fit
   */
  public static Counts apply(Dataset<Row> rows, List<String> table, MergeConfig merge, Log log) {
    SparkSession spark = rows.sparkSession();
    JobConfig defaults = JobConfig.defaults();
    Retries retries = new Retries(defaults.retryTimeout(), log);
    Sink sink =
        retries.get(() -> new Sink(spark, STREAM, defaults.target().named(table), merge, log));
    Decoding decoding = new Decoding(defaults.format(), merge, Map.of(), Sessions.zone(spark));
    while (true) {
      Position from = retries.get(sink::refresh);
      Shape seen = sink.shape();
      try (Decoded decoded =
          retries.get(
              () ->
                  Decoded.of(
                      RowBatch.of(rows, false, "the source", Position.START.source()),
                      decoding,
                      seen,
                      true,
                      UnaryOperator.identity()))) {
        Changes changes = decoded.changes(null);
        if (changes.dropped().rejected() > 0) {
          throw new DataException(
              Words.count(changes.dropped().rejected(), "row")
                  + " cannot be stored: "
                  + decoded.commonestReason()
                  + ".");
        } else if (changes.size() == 0) {
          return Counts.NONE;
        }
        Optional<Sink.Committed> committed =
            retries.get(() -> sink.commit(from, seen, changes, decoded.progress()));
        if (committed.isPresent()) {
          retries.run(sink::refresh);
          return committed.get().counts();
        }
      }
    }
  }
}
