package io.streamer.job;

import io.streamer.change.Counts;
import io.streamer.change.Log;
import io.streamer.change.Reason;
import io.streamer.config.JobConfig;
import io.streamer.config.PipelineConfig;
import io.streamer.sink.Gauges;
import io.streamer.source.Batch;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** What one job is doing and has done in this process. Its own thread writes, and any may read. */
public final class Activity {
  private static final int RECENT_BATCHES = 120;
  private static final int MAX_REASONS = 32;

  /** The parts of the loop that are timed. */
  public enum Step {
    /** Reading the table's state, and asking the source what is new. */
    PLAN("planning"),
    /** Reading, decoding, mapping and validating. */
    DECODE("reading"),
    /** Locating, folding, enriching and writing. */
    WRITE("writing"),
    COMMIT("committing"),
    MAINTAIN("maintaining");

    private final String doing;

    Step(String doing) {
      this.doing = doing;
    }

    public String doing() {
      return doing;
    }

    public String label() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  /**
   * An activity at one moment.
   *
   * @param step null between the job's turns
   * @param inHand the batch that is under way, if one is
   * @param decoded how many records that batch has, once it is read
   * @param lag what is not committed yet, as of the last plan; null before the first
   * @param firstBacklog what was waiting when the first batch was planned
   * @param time spent in each step, the present one included
   * @param recent the last batches, oldest first
   * @param reasons for the rejects, the commonest first
   */
  public record View(
      @Nullable Step step,
      Batch.@Nullable Span inHand,
      long decoded,
      @Nullable Long lag,
      long firstBacklog,
      long batches,
      Counts total,
      Map<Step, Duration> time,
      @Nullable Instant lastCommit,
      Gauges table,
      List<BatchReport> recent,
      List<Reason> reasons) {}

  private final PipelineConfig.Named job;
  private final Pulse pulse;
  private final BiConsumer<Activity, BatchReport> onBatch;
  private final Map<Step, Duration> time = new EnumMap<>(Step.class);
  private final Deque<BatchReport> recent = new ArrayDeque<>();
  private final Map<String, Reason> reasons = new HashMap<>();
  private @Nullable Step step;
  private long stepBegan;
  private Batch.@Nullable Span inHand;
  private long decoded;
  private @Nullable Long lag;
  private long firstBacklog;
  private long batches;
  private boolean failed;
  private Counts total = Counts.NONE;
  private @Nullable Instant lastCommit;
  private Gauges table = Gauges.NONE;

  public Activity(
      PipelineConfig.Named job, Pulse pulse, BiConsumer<Activity, BatchReport> onBatch) {
    this.job = job;
    this.pulse = pulse;
    this.onBatch = onBatch;
  }

  /** For a job that nobody watches but through its log. */
  static Activity logging(JobConfig config, Log log) {
    return new Activity(
        new PipelineConfig.Named("", config),
        new Pulse(InstantSource.system()),
        (activity, report) -> log.info(report.toString()));
  }

  public PipelineConfig.Named job() {
    return job;
  }

  public synchronized View view() {
    bookTime();
    return new View(
        step,
        inHand,
        decoded,
        lag,
        firstBacklog,
        batches,
        total,
        Map.copyOf(time),
        lastCommit,
        table,
        List.copyOf(recent),
        reasons.values().stream().sorted(Reason.COMMONEST_FIRST).toList());
  }

  /** Whether it was this job that ended the run. */
  public synchronized boolean hasFailed() {
    return failed;
  }

  synchronized void fail() {
    failed = true;
  }

  Pulse pulse() {
    return pulse;
  }

  /** Goes on to a step, or with null ends the turn. */
  synchronized void enter(@Nullable Step next) {
    bookTime();
    step = next;
    pulse.beat();
  }

  synchronized void planned(Batch.Span span) {
    inHand = span;
    lag = span.backlog();
    firstBacklog = batches == 0 ? span.backlog() : firstBacklog;
    decoded = 0;
    enter(Step.DECODE);
  }

  synchronized void decoded(long records) {
    decoded = records;
  }

  synchronized void caughtUp() {
    inHand = null;
    lag = 0L;
  }

  synchronized void saw(Gauges gauges) {
    table = gauges;
    lastCommit = gauges.lastCommit() == null ? lastCommit : gauges.lastCommit();
  }

  /** For a table in a database, which has no batches. */
  synchronized void served(Instant at) {
    lastCommit = at;
  }

  void committed(BatchReport report) {
    synchronized (this) {
      inHand = null;
      lag = report.waiting();
      batches++;
      total = total.plus(report.counts());
      recent.addLast(report);
      if (recent.size() > RECENT_BATCHES) {
        recent.removeFirst();
      }
      for (Reason reason : report.reasons()) {
        if (reasons.size() < MAX_REASONS || reasons.containsKey(reason.kind())) {
          reasons.merge(reason.kind(), reason, (earlier, newest) -> newest.plus(earlier));
        }
      }
    }
    onBatch.accept(this, report);
  }

  private void bookTime() {
    long now = System.nanoTime();
    if (step != null) {
      time.merge(step, Duration.ofNanos(now - stepBegan), Duration::plus);
    }
    stepBegan = now;
  }
}
