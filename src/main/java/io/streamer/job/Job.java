package io.streamer.job;

import io.streamer.change.Changes;
import io.streamer.change.Counts;
import io.streamer.change.Enricher;
import io.streamer.change.Log;
import io.streamer.change.Position;
import io.streamer.change.Progress;
import io.streamer.change.Shape;
import io.streamer.change.UnavailableException;
import io.streamer.change.Words;
import io.streamer.config.ErrorConfig;
import io.streamer.config.JobConfig;
import io.streamer.config.RunSettings;
import io.streamer.format.SchemaProvider;
import io.streamer.sink.Sink;
import io.streamer.source.Reading;
import io.streamer.source.Source;
import io.streamer.source.kafka.DeadLetters;
import io.streamer.transform.Transforms;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.BiFunction;
import java.util.function.Supplier;
import org.apache.hadoop.fs.FSError;
import org.apache.spark.sql.SparkSession;
import org.jspecify.annotations.Nullable;

/** The loop: plan, read and decode, map and validate, check, merge and enrich, commit, report. */
public final class Job implements Stage {
  private final JobConfig config;
  private final Log log;

  private final Source source;
  private final SchemaProvider schemas;
  private final Transforms transforms;
  private final Sink sink;
  private final Retries retries;
  private final SyncMemory sync;
  private @Nullable Position position;
  private Counts total = Counts.NONE;

  /** A job that with {@code once} ends at what its source holds at the start. */
  public Job(SparkSession spark, JobConfig config, boolean once, Log log) {
    this(
        spark,
        config,
        (sink, reading) -> Source.open(config.source(), spark, reading, log),
        once,
        log);
  }

  Job(
      SparkSession spark,
      JobConfig config,
      BiFunction<Sink, Reading, Source> source,
      boolean once,
      Log log) {
    this.config = config;
    this.log = log;

    this.retries = new Retries(config.retryTimeout(), log);
    this.sync = new SyncMemory(config);
    this.transforms = new Transforms(spark, config, Sessions.zone(spark));
    this.sink =
        retries.get(() -> new Sink(spark, config.id(), config.target(), transforms.merge(), log));
    this.source = source.apply(sink, Reading.of(config.merge(), transforms.keyFields(), once));
    this.schemas =
        new SchemaProvider(
            config.format(), this.source.topics(), spark.sparkContext().hadoopConfiguration());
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
  public Optional<List<String>> emptyTable() {
    // Another job may have filled it since.
    if (sink.shape().open()) {
      retries.run(sink::refresh);
    }
    return sink.shape().open() ? Optional.of(config.target().name()) : Optional.empty();
  }

  /** Commits the next batch; empty if the source has nothing new. */
  public Optional<BatchReport> runBatch() {
    long started = System.nanoTime();
    while (true) {
      Optional<Prepared> next = retries.get(this::prepare);
      if (next.isEmpty()) {
        return Optional.empty();
      }
      Prepared batch = next.get();
      try (Decoded decoded = batch.decoded()) {
        Changes changes = decoded.changes(batch.enricher());
        Progress progress =
            sync.addTo(decoded.progress(), decoded.tally())
                .proving(decoded.tally().evidence().proven());
        Optional<Sink.Committed> committed = commit(batch, changes, progress);
        if (committed.isPresent()) {
          return Optional.of(finish(committed.get(), progress, decoded, started));
        }
      }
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
    source.close();
  }

  @Override
  public void reachServices() {
    retries.run(schemas::fetch);
    ErrorConfig.DeadLetters deadLetters = config.errors().deadLetters();
    if (deadLetters != null) {
      retries.run(() -> DeadLetters.requireTopic(deadLetters));
    }
  }

  private record Prepared(
      Position from, Shape seen, Decoded decoded, @Nullable Enricher enricher) {}

  private Optional<Prepared> prepare() {
    Position from = follow(sink.refresh());
    Shape seen = sink.shape();
    // Schemas are fetched after the offsets, so that none of the records is newer than they are.
    return source
        .plan()
        .map(
            batch -> {
              Transforms.ForBatch steps = transforms.forBatch(schemas.fetch());
              return new Prepared(
                  from,
                  seen,
                  Decoded.of(
                      batch,
                      steps.decoding(),
                      seen,
                      config.target().enforceSchema(),
                      steps::extend),
                  steps.enricher());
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
              + RunSettings.ID
              + "="
              + config.id()
              + " committed batch "
              + stored.batch()
              + " to "
              + sink.name()
              + ", so this one stops. Nothing was applied twice. Run one copy of the job, or give each stream its own id; after a reset, just start it again.");
    }
    source.seek(
        sync.mustReadAll(stored) ? Position.START.source() : stored.source(), sink::filesRead);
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

  private Optional<Sink.Committed> commit(Prepared batch, Changes changes, Progress progress) {
    BatchCheck.check(config, batch.from(), batch.decoded(), changes, log);
    long rejected = changes.dropped().rejected();
    if (config.replays()
        && changes.size() == 0
        && changes.truncates().isEmpty()
        && rejected == changes.dropped().read()) {
      // All of these rejects stay as they are, so there is nothing to commit.
      return Optional.of(new Sink.Committed(batch.from(), changes.dropped()));
    }
    Changes fresh =
        sync.repeats(batch.from(), batch.decoded().tally()) ? changes.withoutRejects() : changes;
    ErrorConfig.DeadLetters deadLetters = config.errors().deadLetters();
    if (deadLetters != null && rejected > 0) {
      retries.run(() -> DeadLetters.send(deadLetters, fresh));
    }
    return retries.get(
        () -> {
          try {
            return sink.commit(batch.from(), batch.seen(), fresh, progress);
          } catch (Exception e) {
            if (Outages.hasLostRows(e)) {
              return Optional.empty();
            }
            throw e;
          }
        });
  }

  private BatchReport finish(
      Sink.Committed committed, Progress progress, Decoded decoded, long started) {
    boolean idle = position != null && position.isSame(committed.position());
    position = committed.position();
    total = total.plus(committed.counts());
    source.committed(progress);
    retries.run(sink::refresh);
    BatchReport report =
        new BatchReport(
            committed.position().batch(),
            committed.counts(),
            Duration.ofNanos(System.nanoTime() - started),
            progress.lag());
    long rejected = committed.counts().rejected();
    if (config.replays()) {
      if (rejected > 0) {
        log.warn(
            Words.count(rejected, "record") + " failed again: " + decoded.commonestReason() + ".");
      }
      return report;
    }
    if (idle) {
      return report;
    }
    log.info(report.toString());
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
        sink.maintenance().step(behind).ifPresent(done -> log.info(done.toString()));
      }
    } catch (Exception | FSError e) {
      if (!(Outages.explain(e).orElse(null) instanceof UnavailableException outage)) {
        throw e;
      }
      log.warn("Maintenance is put off: " + outage.getMessage());
    }
  }
}
