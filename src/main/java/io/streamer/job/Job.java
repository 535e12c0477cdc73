package io.streamer.job;

import io.streamer.change.Changes;
import io.streamer.change.Counts;
import io.streamer.change.Log;
import io.streamer.change.Progress;
import io.streamer.change.UnavailableException;
import io.streamer.change.Words;
import io.streamer.config.ErrorConfig;
import io.streamer.config.JobConfig;
import io.streamer.sink.Sink;
import io.streamer.source.Reading;
import io.streamer.source.Source;
import io.streamer.source.kafka.DeadLetters;
import java.time.Duration;
import java.util.Optional;
import java.util.Set;
import java.util.function.BiFunction;
import java.util.function.Supplier;
import org.apache.hadoop.fs.FSError;
import org.apache.spark.sql.SparkSession;

/** The loop: plan, read and decode, map and validate, check, merge and enrich, commit, report. */
public final class Job implements Stage {
  private final JobConfig config;
  private final Log log;

  private final Activity activity;
  private final Retries retries;
  private final Intake intake;
  private final Sink sink;
  private Counts total = Counts.NONE;

  /** A job that with {@code once} ends at what its source holds at the start. */
  public Job(SparkSession spark, JobConfig config, boolean once, Log log) {
    this(spark, config, once, Activity.logging(config, log), log);
  }

  Job(SparkSession spark, JobConfig config, boolean once, Activity activity, Log log) {
    this(
        spark,
        config,
        (sink, reading) -> Source.open(config.source(), spark, reading, log),
        once,
        activity,
        log);
  }

  Job(
      SparkSession spark,
      JobConfig config,
      BiFunction<Sink, Reading, Source> source,
      boolean once,
      Activity activity,
      Log log) {
    this.config = config;
    this.log = log;
    this.activity = activity;
    Retries patiently = new Retries(config.retryTimeout(), log, activity.pulse());
    this.retries = patiently;
    this.intake =
        new Intake(
            spark,
            config,
            merge -> patiently.get(() -> new Sink(spark, config.id(), config.target(), merge, log)),
            source,
            once,
            activity,
            log);
    this.sink = intake.sink();
  }

  /** Runs batches until the source has nothing new, or the job is stopped. */
  public void run() {
    reachServices();
    boolean more = true;
    while (more && !isStopping()) {
      more = advance();
    }
  }

  /** Has the job's expiry keep these snapshots, and all later ones. */
  Job sparing(Supplier<Set<Long>> snapshots) {
    sink.maintenance().spare(snapshots);
    return this;
  }

  @Override
  public boolean advance() {
    return runBatch().isPresent();
  }

  @Override
  public Optional<String> summary() {
    return total.read() == 0 ? Optional.empty() : Optional.of(BatchReport.describe(total));
  }

  @Override
  public boolean lacksColumns() {
    // Another job may have filled it since.
    if (sink.shape().open()) {
      retries.run(sink::refresh);
    }
    return sink.shape().open();
  }

  /** Commits the next batch; empty if the source has nothing new. */
  public Optional<BatchReport> runBatch() {
    long started = System.nanoTime();
    try {
      while (true) {
        Optional<Intake.Prepared> next = retries.get(intake::next);
        if (next.isEmpty()) {
          return Optional.empty();
        }
        try (Intake.Prepared batch = next.get()) {
          Optional<Sink.Committed> committed = commit(batch);
          if (committed.isPresent()) {
            return Optional.of(finish(committed.get(), batch, started));
          }
        }
      }
    } finally {
      activity.enter(null);
    }
  }

  @Override
  public void stop() {
    retries.stop();
  }

  public boolean isStopping() {
    return retries.isStopping();
  }

  /** What this job has done so far. */
  public Counts total() {
    return total;
  }

  @Override
  public Optional<String> table() {
    return sink.exists() ? Optional.of(sink.name()) : Optional.empty();
  }

  Sink sink() {
    return sink;
  }

  @Override
  public void close() {
    intake.close();
  }

  @Override
  public void reachServices() {
    retries.run(intake::reachSchemas);
    ErrorConfig.DeadLetters deadLetters = config.errors().deadLetters();
    if (deadLetters != null) {
      retries.run(() -> DeadLetters.requireTopic(deadLetters));
    }
  }

  private Optional<Sink.Committed> commit(Intake.Prepared batch) {
    Changes changes = batch.changes();
    BatchCheck.check(config, batch.from(), batch.decoded(), changes, log);
    long rejected = changes.dropped().rejected();
    if (config.replays()
        && changes.size() == 0
        && changes.truncates().isEmpty()
        && rejected == changes.dropped().read()) {
      // All of these rejects stay as they are, so there is nothing to commit.
      return Optional.of(new Sink.Committed(batch.from(), changes.dropped()));
    }
    Changes fresh = intake.fresh(batch);
    ErrorConfig.DeadLetters deadLetters = config.errors().deadLetters();
    if (deadLetters != null && rejected > 0) {
      retries.run(() -> DeadLetters.send(deadLetters, fresh));
    }
    return retries.get(
        () -> {
          try {
            activity.enter(Activity.Step.WRITE);
            return sink.commit(
                batch.from(),
                batch.seen(),
                fresh,
                batch.progress(),
                () -> activity.enter(Activity.Step.COMMIT));
          } catch (Exception e) {
            if (Outages.hasLostRows(e)) {
              return Optional.empty();
            }
            throw e;
          }
        });
  }

  private BatchReport finish(Sink.Committed committed, Intake.Prepared batch, long started) {
    Progress progress = batch.progress();
    Decoded decoded = batch.decoded();
    boolean moved = intake.committed(committed.position(), progress);
    total = total.plus(committed.counts());
    retries.run(sink::refresh);
    activity.saw(sink.gauges());
    BatchReport report =
        new BatchReport(
            committed.position().batch(),
            activity.pulse().now(),
            committed.counts(),
            Duration.ofNanos(System.nanoTime() - started),
            progress.waiting(),
            progress.lag(),
            decoded.reasons());
    long rejected = committed.counts().rejected();
    if (config.replays()) {
      if (rejected > 0) {
        log.warn(
            Words.count(rejected, "record") + " failed again: " + decoded.commonestReason() + ".");
      }
      return report;
    }
    if (!moved) {
      activity.caughtUp();
      return report;
    }
    activity.committed(report);
    if (rejected > 0) {
      log.warn(
          "Batch "
              + report.batch()
              + " rejected "
              + Words.count(rejected, "record")
              + ", kept in "
              + sink.name()
              + "__rejects: "
              + decoded.commonestReason()
              + ".");
    }
    maintain(progress.waiting() > 0);
    return report;
  }

  /** One bounded step. Whatever keeps it from finishing, a later step makes up for. */
  private void maintain(boolean behind) {
    try {
      if (!isStopping()) {
        activity.enter(Activity.Step.MAINTAIN);
        sink.maintenance().step(behind).ifPresent(done -> log.info(done.toString()));
        activity.saw(sink.gauges());
      }
    } catch (Exception | FSError e) {
      if (!(Outages.explain(e).orElse(null) instanceof UnavailableException outage)) {
        throw e;
      }
      log.warn("Maintenance is put off: " + outage.getMessage());
    }
  }
}
