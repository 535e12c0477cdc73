package io.streamer.job;

import io.streamer.config.PipelineConfig;
import java.time.InstantSource;
import java.util.List;
import java.util.function.BiConsumer;

/**
 * What the jobs of one run are doing, for whoever watches. It is there before Spark has started.
 */
public record Board(Pulse pulse, List<Activity> jobs) {

  public static Board of(
      PipelineConfig config, InstantSource clock, BiConsumer<Activity, BatchReport> onBatch) {
    Pulse pulse = new Pulse(clock);
    return new Board(
        pulse, config.jobs().stream().map(job -> new Activity(job, pulse, onBatch)).toList());
  }
}
