package io.streamer.job;

import io.streamer.change.Log;
import io.streamer.config.ExportConfig;
import io.streamer.config.JobConfig;
import io.streamer.config.PipelineConfig;
import io.streamer.config.SourceConfig;
import io.streamer.config.StageConfig;
import io.streamer.config.TransformConfig;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.apache.spark.sql.SparkSession;

/**
 * Runs jobs in their order, in one Spark session. A job that fails ends the run, and the next run
 * goes on from each job's own position.
 */
public final class Pipeline implements AutoCloseable {
  /** What one job has done; {@code name} is empty if it is the only one. */
  public record Summary(String name, Optional<String> work, Optional<String> table) {}

  private static final class Slot {
    final PipelineConfig.Named job;
    final Log log;
    final Stage stage;
    long due = System.nanoTime();

    Slot(PipelineConfig.Named job, Log log, Stage stage) {
      this.job = job;
      this.log = log;
      this.stage = stage;
    }
  }

  private final List<Slot> slots = new ArrayList<>();
  private final boolean once;
  private final Retries waiting;

  /** With {@code once}, each job ends at what its source holds when its turn comes. */
  public Pipeline(SparkSession spark, PipelineConfig config, boolean once, Log log) {
    this.once = once;
    this.waiting = new Retries(Duration.ZERO, log);
    for (PipelineConfig.Named job : config.jobs()) {
      Log named = job.name().isEmpty() ? log : new NamedLog(job.name(), log);
      slots.add(
          new Slot(
              job,
              named,
              attempt(
                  job,
                  named,
                  () ->
                      job.config() instanceof JobConfig settings
                          ? new Job(spark, settings, once, named)
                              .sparing(Followers.snapshots(spark, config.followers()))
                          : new Export(spark, (ExportConfig) job.config(), once, named))));
    }
  }

  public void run() {
    for (Slot slot : slots) {
      attempt(
          slot.job,
          slot.log,
          () -> {
            slot.stage.reachServices();
            return true;
          });
    }
    do {
      slots.stream().filter(slot -> slot.due <= System.nanoTime()).forEachOrdered(this::takeTurn);
      if (!once) {
        waiting.pause(
            Duration.ofNanos(
                slots.stream().mapToLong(slot -> slot.due).min().orElseThrow()
                    - System.nanoTime()));
      }
    } while (!once && !isStopping());
  }

  /** Asks the pipeline to end after the batch in hand. Any thread may call this. */
  public void stop() {
    waiting.stop();
    slots.forEach(slot -> slot.stage.stop());
  }

  public boolean isStopping() {
    return waiting.isStopping();
  }

  public List<Summary> summaries() {
    return slots.stream()
        .map(slot -> new Summary(slot.job.name(), slot.stage.summary(), slot.stage.table()))
        .toList();
  }

  @Override
  public void close() {
    slots.forEach(slot -> slot.stage.close());
  }

  private void takeTurn(Slot slot) {
    slot.due = System.nanoTime() + slot.job.config().interval().toNanos();
    Optional<List<String>> awaited =
        slots.subList(0, slots.indexOf(slot)).stream()
            .flatMap(earlier -> earlier.stage.emptyTable().stream())
            .filter(table -> reads(slot.job.config(), table))
            .findFirst();
    awaited.ifPresent(
        table ->
            slot.log.warn(
                "The job waits until "
                    + String.join(".", table)
                    + " has had rows, and so has columns."));
    boolean more = awaited.isEmpty();
    while (more && !isStopping()) {
      more = attempt(slot.job, slot.log, slot.stage::advance) && once;
    }
  }

  /** Goes by the text, because a query cannot be analyzed before its tables have columns. */
  private static boolean reads(StageConfig job, List<String> table) {
    Stream<String> lookups =
        job instanceof JobConfig settings
            ? settings.transform().lookups().stream().map(TransformConfig.Lookup::table)
            : Stream.empty();
    String source =
        job.source() instanceof SourceConfig.Query query
            ? query.text()
            : job.source() instanceof SourceConfig.Changelog other
                ? String.join(".", other.name())
                : "";
    String name = Pattern.quote(table.get(table.size() - 1));
    String qualified =
        "(?<![\\w.])(\\w+\\.)?"
            + Pattern.quote(table.size() > 1 ? table.get(table.size() - 2) : "default")
            + "\\."
            + name;
    return Stream.concat(Stream.of(source), lookups)
        .map(text -> text.replace("`", ""))
        .anyMatch(
            Pattern.compile(
                    "(?i)(" + qualified + "|(^|\\b(from|join|table)\\s+)" + name + ")(?![\\w.])")
                .asPredicate());
  }

  private <T> T attempt(PipelineConfig.Named job, Log log, Supplier<T> work) {
    try {
      return work.get();
    } catch (Exception e) {
      if (!job.name().isEmpty() && !isStopping()) {
        log.info("failed, so the pipeline stops here");
      }
      throw e;
    }
  }

  private record NamedLog(String name, Log log) implements Log {
    @Override
    public void info(String message) {
      log.info(name + ": " + message);
    }

    @Override
    public void warn(String message) {
      log.warn(name + ": " + message);
    }
  }
}
