package io.streamer.job;

import io.streamer.change.Changes;
import io.streamer.change.Log;
import io.streamer.change.Position;
import io.streamer.change.Progress;
import io.streamer.change.Shape;
import io.streamer.config.JobConfig;
import io.streamer.config.MergeConfig;
import io.streamer.config.RunSettings;
import io.streamer.format.SchemaProvider;
import io.streamer.sink.Sink;
import io.streamer.source.Batch;
import io.streamer.source.Reading;
import io.streamer.source.Source;
import io.streamer.transform.Transforms;
import java.util.Optional;
import java.util.function.BiFunction;
import java.util.function.Function;
import org.apache.spark.sql.SparkSession;
import org.jspecify.annotations.Nullable;

/**
 * The first half of the loop: follows the stored position, and plans and decodes the next batch.
 */
final class Intake implements AutoCloseable {
  /**
   * A decoded batch.
   *
   * @param seen the table's shape when it was decoded
   */
  record Prepared(Position from, Shape seen, Decoded decoded, Changes changes, Progress progress)
      implements AutoCloseable {
    @Override
    public void close() {
      decoded.close();
    }
  }

  private final JobConfig config;
  private final Activity activity;
  private final Log log;
  private final Transforms transforms;
  private final Sink sink;
  private final Source source;
  private final SchemaProvider schemas;
  private final SyncMemory sync;
  private @Nullable Position position;

  Intake(
      SparkSession spark,
      JobConfig config,
      Function<MergeConfig, Sink> sink,
      BiFunction<Sink, Reading, Source> source,
      boolean once,
      Activity activity,
      Log log) {
    this.config = config;
    this.activity = activity;
    this.log = log;
    this.sync = new SyncMemory(config);
    this.transforms = new Transforms(spark, config, Sessions.zone(spark));
    this.sink = sink.apply(transforms.merge());
    this.source = source.apply(this.sink, Reading.of(config.merge(), transforms.keyFields(), once));
    this.schemas =
        new SchemaProvider(
            config.format(), this.source.topics(), spark.sparkContext().hadoopConfiguration());
  }

  Sink sink() {
    return sink;
  }

  void reachSchemas() {
    schemas.fetch();
  }

  /** The next batch; empty if the source has nothing new. */
  Optional<Prepared> next() {
    activity.enter(Activity.Step.PLAN);
    Position from = follow(sink.refresh());
    activity.saw(sink.gauges());
    Shape seen = sink.shape();
    Optional<Batch> batch = source.plan();
    if (batch.isEmpty()) {
      activity.caughtUp();
      return Optional.empty();
    }
    activity.planned(batch.get().span());
    // Schemas are fetched after the offsets, so that none of the records is newer than they are.
    Transforms.ForBatch steps = transforms.forBatch(schemas.fetch());
    Decoded decoded =
        Decoded.of(
            batch.get(), steps.decoding(), seen, config.target().enforceSchema(), steps::extend);
    try {
      Changes changes = decoded.changes(steps.enricher());
      activity.decoded(changes.size() + changes.dropped().read());
      return Optional.of(
          new Prepared(
              from,
              seen,
              decoded,
              changes,
              sync.addTo(decoded.progress(), decoded.tally())
                  .proving(decoded.tally().evidence().proven())));
    } catch (Exception e) {
      decoded.close();
      throw e;
    }
  }

  /** The batch's changes, without rejects that the last batch kept already. */
  Changes fresh(Prepared batch) {
    return sync.repeats(batch.from(), batch.decoded().tally())
        ? batch.changes().withoutRejects()
        : batch.changes();
  }

  /** Goes on after a batch; false if that left the position as it was. */
  boolean committed(Position reached, Progress progress) {
    boolean moved = position == null || !position.isSame(reached);
    position = reached;
    source.committed(progress);
    return moved;
  }

  @Override
  public void close() {
    source.close();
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
}
