package io.streamer.job;

import io.streamer.change.Changes;
import io.streamer.change.Log;
import io.streamer.change.Position;
import io.streamer.change.Shape;
import io.streamer.config.JobConfig;
import io.streamer.config.MergeConfig;
import io.streamer.config.ResetGoal;
import io.streamer.config.TargetSettings;
import io.streamer.sink.Sink;
import io.streamer.source.Move;
import io.streamer.source.Reading;
import io.streamer.source.Source;
import java.util.List;
import java.util.stream.Stream;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.SparkSession;

/** Moves a stream's position on purpose. The table's rows stay as they are. */
public final class Reset {
  private Reset() {}

  /** Commits the new position, and returns what changed in lines for the user. */
  public static List<String> run(SparkSession spark, JobConfig config, ResetGoal goal, Log log) {
    Retries retries = new Retries(config.retryTimeout(), log);
    JavaSparkContext context = JavaSparkContext.fromSparkContext(spark.sparkContext());
    Sink sink =
        retries.get(
            () ->
                new Sink(
                    spark, config.id(), config.target(), config.merge().withoutRemovals(), log));
    try (Source source =
        Source.open(
            config.source(), spark, Reading.of(config.merge(), config.merge().key(), true), log)) {
      while (true) {
        Position from = retries.get(sink::refresh);
        Move move =
            retries.get(
                () -> {
                  source.seek(from.source(), sink::filesRead);
                  return source.reset(goal);
                });
        Shape shape = sink.shape();
        boolean existed = sink.exists();
        if (retries
            .get(() -> sink.commit(from, shape, Changes.none(shape, context), move.progress()))
            .isPresent()) {
          retries.run(sink::refresh);
          source.moved(move.progress());
          if (!existed) {
            log.warn(
                sink.name()
                    + " did not exist"
                    + CatalogConf.embedded(config.session())
                        .map(folder -> " in " + folder)
                        .orElse("")
                    + ", so it was created empty to hold this position. If the job has run before, its table is elsewhere and has NOT moved: check "
                    + TargetSettings.TABLE
                    + " and "
                    + TargetSettings.WAREHOUSE
                    + ".");
          }
          warnOfRereading(config.merge(), from, move, log);
          return Stream.concat(
                  move.changes().stream(),
                  Stream.of(
                      "The next run of "
                          + sink.name()
                          + " has "
                          + move.progress().lag()
                          + " to read."))
              .toList();
        }
      }
    }
  }

  private static void warnOfRereading(MergeConfig merge, Position from, Move move, Log log) {
    if (!from.started() || move.progress().waiting() == 0) {
      return;
    }
    if (merge.isPlainInsert()) {
      log.warn(
          "This job is a plain insert, so any record that it reads a second time is inserted a second time.");
    } else if (merge.ordering().isEmpty() && merge.operation() != MergeConfig.Operation.INSERT) {
      log.warn(
          "This job has no ordering field, so any record that it reads a second time replaces a newer row until the job has caught up.");
    }
  }
}
