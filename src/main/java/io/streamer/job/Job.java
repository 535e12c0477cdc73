package io.streamer.job;

import io.streamer.change.Backoff;
import io.streamer.change.Changes;
import io.streamer.change.Counts;
import io.streamer.change.Log;
import io.streamer.change.Position;
import io.streamer.change.Progress;
import io.streamer.change.Shape;
import io.streamer.change.UnavailableException;
import io.streamer.config.JobConfig;
import io.streamer.config.Settings;
import io.streamer.format.Decoding;
import io.streamer.format.SchemaProvider;
import io.streamer.sink.Sink;
import io.streamer.source.Source;
import java.time.Duration;
import java.time.ZoneId;
import java.util.Optional;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.SparkSession;
import org.jspecify.annotations.Nullable;

/** The loop: plan, read and decode, check, commit, report. */
public final class Job implements AutoCloseable {
  private final JobConfig config;
  private final Log log;
  private final boolean once;
  private final ZoneId zone;
  private final Source source;
  private final SchemaProvider schemas;
  private final Sink sink;
  private final CountDownLatch stopping = new CountDownLatch(1);
  private @Nullable Position position;
  private Counts total = Counts.NONE;

  /** A job that with {@code once} ends at what its source holds at the start. */
  public Job(SparkSession spark, JobConfig config, boolean once, Log log) {
    this.config = config;
    this.log = log;
    this.once = once;
    JavaSparkContext context = JavaSparkContext.fromSparkContext(spark.sparkContext());
    this.zone = ZoneId.of(spark.conf().get("spark.sql.session.timeZone"), ZoneId.SHORT_IDS);
    this.sink = retrying(() -> new Sink(spark, config.id(), config.target(), config.merge(), log));
    this.source = Source.open(config.source(), context, once, log);
    this.schemas =
        new SchemaProvider(config.format(), source.topics(), context.hadoopConfiguration());
  }

  /** Runs batches until stopped, or with {@code once} until the source is drained. */
  public void run() {
    // A wrong schema setting should show now, not when the first record comes.
    retrying(schemas::fetch);
    while (!isStopping()) {
      long started = System.nanoTime();
      Optional<BatchReport> report = runBatch();
      if (once && report.isEmpty()) {
        return;
      } else if (!once) {
        pause(config.interval().minusNanos(System.nanoTime() - started));
      }
    }
  }

  /** Commits the next batch; empty if the source has nothing new. */
  public Optional<BatchReport> runBatch() {
    long started = System.nanoTime();
    while (true) {
      Optional<Prepared> next = retrying(this::prepare);
      if (next.isEmpty()) {
        return Optional.empty();
      }
      Prepared batch = next.get();
      try (Decoded decoded = batch.decoded()) {
        Changes changes = decoded.changes();
        BatchCheck.check(config, batch.from(), decoded, changes, log);
        Progress progress = decoded.progress();
        Optional<Sink.Committed> committed =
            retrying(() -> sink.commit(batch.from(), batch.seen(), changes, progress));
        if (committed.isPresent()) {
          return Optional.of(finish(committed.get(), progress, decoded, started));
        }
      }
    }
  }

  /** Asks the job to end after the batch in hand. Any thread may call this. */
  public void stop() {
    stopping.countDown();
  }

  public boolean isStopping() {
    return stopping.getCount() == 0;
  }

  /** What this job has done so far. */
  public Counts total() {
    return total;
  }

  /** The table's name, if the table exists. */
  public Optional<String> table() {
    return sink.exists() ? Optional.of(sink.name()) : Optional.empty();
  }

  @Override
  public void close() {
    source.close();
  }

  private record Prepared(Position from, Shape seen, Decoded decoded) {}

  private Optional<Prepared> prepare() {
    Position from = follow(sink.refresh());
    Shape seen = sink.shape();
    // Schemas are fetched after the offsets, so that none of the records is newer than they are.
    return source
        .plan()
        .map(
            batch -> {
              Decoding decoding =
                  new Decoding(config.format(), config.merge(), schemas.fetch(), zone);
              return new Prepared(
                  from, seen, Decoded.of(batch, decoding, seen, config.target().enforceSchema()));
            });
  }

  /** Takes up the stored position, which only a rollback or a rival can have changed. */
  private Position follow(Position stored) {
    if (position != null && position.isSame(stored)) {
      return stored;
    }
    if (position != null && stored.batch() >= position.batch()) {
      throw new FencedException(
          "Another process with "
              + Settings.ID
              + "="
              + config.id()
              + " committed batch "
              + stored.batch()
              + " to "
              + sink.name()
              + ", so this one stops. Nothing was applied twice. Run one copy of the job, or give each stream its own id.");
    }
    source.seek(stored.source(), sink::filesRead);
    if (position != null) {
      log.warn(
          sink.name()
              + " was rolled back or replaced; the stream goes back from batch "
              + position.batch()
              + " to batch "
              + stored.batch()
              + ".");
    }
    position = stored;
    return stored;
  }

  private BatchReport finish(
      Sink.Committed committed, Progress progress, Decoded decoded, long started) {
    position = committed.position();
    total = total.plus(committed.counts());
    source.committed(progress);
    retrying(sink::refresh);
    BatchReport report =
        new BatchReport(
            committed.position().batch(),
            committed.counts(),
            Duration.ofNanos(System.nanoTime() - started),
            progress.lag());
    log.info(report.toString());
    long rejected = committed.counts().rejected();
    if (rejected > 0) {
      log.warn(
          "Batch "
              + report.batch()
              + " rejected "
              + rejected
              + (rejected == 1 ? " record" : " records")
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
        sink.maintenance().step(behind).ifPresent(done -> log.info(done.toString()));
      }
    } catch (Exception e) {
      if (!(Outages.explain(e).orElse(null) instanceof UnavailableException outage)) {
        throw e;
      }
      log.warn("Maintenance is put off: " + outage.getMessage());
    }
  }

  private <T> T retrying(Supplier<T> action) {
    Backoff backoff = new Backoff(config.retryTimeout());
    while (true) {
      try {
        return action.get();
      } catch (Exception e) {
        // Scala throws checked exceptions without declaring them.
        Optional<RuntimeException> explained = Outages.explain(e);
        if (explained.isEmpty()) {
          throw e;
        }
        if (isStopping() || !(explained.get() instanceof UnavailableException outage)) {
          throw explained.get();
        }
        Duration wait = backoff.after(outage);
        log.warn(outage.getMessage() + " Trying again.");
        pause(wait);
      }
    }
  }

  private void pause(Duration time) {
    try {
      var unused = stopping.await(time.toNanos(), TimeUnit.NANOSECONDS);
    } catch (InterruptedException e) {
      stop();
    }
  }
}
