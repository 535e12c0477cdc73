package io.streamer.job;

import io.streamer.change.Counts;
import io.streamer.change.Log;
import io.streamer.config.JobConfig;
import io.streamer.config.SourceConfig;
import io.streamer.sink.Sink;
import io.streamer.source.rejects.RejectSource;
import java.time.Instant;
import java.util.List;
import org.apache.spark.sql.SparkSession;

/** Sends a stream's rejects through its present settings, and marks those that no longer fail. */
public final class Replay {
  /**
   * What a replay did.
   *
   * @param counts its {@code rejected} are those that still fail
   * @param leftOut rejects without their bytes, or older than the ledger's retention
   */
  public record Done(Counts counts, long leftOut) {}

  private Replay() {}

  /** Replays; with {@code force}, rejects may overwrite data that could be newer. */
  public static Done run(SparkSession spark, JobConfig stream, boolean force, Log log) {
    JobConfig config = stream.forReplay(force);
    List<String> streams = stream.relatedIds();
    // The delete that overtook an older reject may have been forgotten.
    Instant since =
        force || config.merge().ordering().isEmpty()
            ? Instant.EPOCH
            : Instant.now().minus(config.target().upkeep().ledgerRetention());
    Retries retries = new Retries(config.retryTimeout(), log);
    List<String> topics =
        config.source() instanceof SourceConfig.Kafka kafka ? kafka.topics() : List.of();
    try (Job job =
        new Job(
            spark,
            config,
            (into, reading) ->
                new RejectSource(
                    commit ->
                        into.replays()
                            .next(streams, since, commit, config.source().caps().records()),
                    topics),
            true,
            Activity.logging(config, log),
            log)) {
      Sink sink = job.sink();
      retries.run(sink::refresh);
      sink.requireTable();
      if (!force) {
        sink.replays().requireMarks();
      }
      job.run();
      return new Done(job.total(), retries.get(() -> sink.replays().countLeftOut(streams, since)));
    }
  }
}
