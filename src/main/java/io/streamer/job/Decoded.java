package io.streamer.job;

import io.streamer.change.Changes;
import io.streamer.change.Enricher;
import io.streamer.change.Progress;
import io.streamer.change.Pump;
import io.streamer.change.Reason;
import io.streamer.change.Reject;
import io.streamer.change.Shape;
import io.streamer.change.Wire;
import io.streamer.format.Decoding;
import io.streamer.format.Tally;
import io.streamer.format.types.Evolution;
import io.streamer.source.Batch;
import io.streamer.source.PartReader;
import io.streamer.source.PartReport;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.function.UnaryOperator;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.storage.StorageLevel;
import org.jspecify.annotations.Nullable;

/** A batch that was decoded into one shape and is held by the executors until it is closed. */
final class Decoded implements AutoCloseable {
  private final Batch batch;
  private final Shape shape;
  private final JavaRDD<DecodeTask.Chunk> chunks;
  private final Tally tally;
  private final List<PartReport> reports = new ArrayList<>();

  private Decoded(Batch batch, Decoding decoding, Shape shape) {
    this.batch = batch;
    this.shape = shape;
    this.tally = new Tally(decoding.config().limits(), 1);
    JavaRDD<PartReader> readers = batch.read(decoding);
    int tasks = readers.getNumPartitions();
    this.chunks =
        readers
            .mapPartitionsWithIndex(
                (task, reader) -> new DecodeTask(reader.next(), decoding, shape, task, tasks),
                false)
            .persist(storageFor(batch, readers.context()));
  }

  /**
   * Decodes a batch on the guess that the table's shape holds it, which is one pass in the usual
   * case. If the batch turns out to need another shape, or the source revises it, it is read again.
   *
   * @param extend adds the columns that the job fills itself
   */
  static Decoded of(
      Batch planned, Decoding decoding, Shape table, boolean enforce, UnaryOperator<Shape> extend) {
    Batch batch = planned;
    Shape shape = table;
    while (true) {
      Decoded decoded = new Decoded(batch, decoding, shape);
      try {
        decoded.run();
        Optional<Batch> revised = batch.revise(decoded.reports);
        Shape needed =
            revised.isPresent() ? table : Evolution.apply(shape, decoded.tally.findings(), enforce);
        // Until a row has settled the columns, nothing can be worked out from them.
        if (revised.isEmpty() && (!needed.open() || decoded.tally.upserts() > 0)) {
          needed = extend.apply(needed);
        }
        if (revised.isEmpty()
            && needed.isLike(shape)
            && needed.formerNames().equals(shape.formerNames())) {
          return decoded;
        }
        batch = revised.orElse(batch);
        shape = needed;
      } catch (Exception e) {
        decoded.close();
        throw e;
      }
      decoded.close();
    }
  }

  Tally tally() {
    return tally;
  }

  Progress progress() {
    return batch.progress(reports);
  }

  Changes changes(@Nullable Enricher enricher) {
    long[] linesBefore = batch.linesBefore(reports);
    JavaRDD<Reject> rejects =
        only(DecodeTask.Kind.REJECTS)
            .mapPartitionsWithIndex(
                (task, lists) -> unpackRejects(lists, linesBefore[task]), false);
    return tally.describe(
        shape, only(DecodeTask.Kind.CHANGES), rejects, batch.isInOneOrder(), enricher);
  }

  /** Why records were rejected, the commonest reason first. */
  List<Reason> reasons() {
    long[] linesBefore = batch.linesBefore(reports);
    return tally.reasons().stream()
        .map(
            group ->
                new Reason(
                    group.first().fault().label(),
                    group.first().field(),
                    group.count(),
                    group.message(),
                    group
                        .origin()
                        .atLine(group.origin().line() + linesBefore[group.task()])
                        .toString()))
        .toList();
  }

  /** The commonest reason for a reject, with the first place where it occurred. */
  String commonestReason() {
    return reasons().stream()
        .findFirst()
        .map(
            reason ->
                reason.example()
                    + " (at "
                    + reason.place()
                    + (reason.count() > 1 ? ", and " + (reason.count() - 1) + " more like it" : "")
                    + ")"
                    + (tally.rejected() > reason.count()
                        ? "; " + (tally.rejected() - reason.count()) + " for other reasons"
                        : ""))
        .orElse("");
  }

  @Override
  public void close() {
    chunks.unpersist(false);
  }

  /**
   * On one machine, a large batch would crowd the key cache and the writers, and reading it back
   * from disk costs less than the collections would.
   */
  private static StorageLevel storageFor(Batch batch, org.apache.spark.SparkContext spark) {
    return spark.isLocal() && batch.bytes() > Runtime.getRuntime().maxMemory() / 16
        ? StorageLevel.DISK_ONLY()
        : StorageLevel.MEMORY_AND_DISK();
  }

  private void run() {
    for (byte[] packed : only(DecodeTask.Kind.SUMMARY).collect()) {
      DecodeTask.Summary summary = Wire.unpack(packed, DecodeTask.Summary.class);
      tally.addAll(summary.tally());
      reports.add(summary.report());
    }
  }

  private JavaRDD<byte[]> only(DecodeTask.Kind kind) {
    return chunks.filter(chunk -> chunk.kind == kind).map(chunk -> chunk.bytes);
  }

  private static Iterator<Reject> unpackRejects(Iterator<byte[]> lists, long linesBefore) {
    return new Pump<>() {
      @Override
      protected boolean step() {
        if (lists.hasNext()) {
          Arrays.stream(Wire.unpack(lists.next(), Reject[].class))
              .forEach(reject -> emit(reject.after(linesBefore)));
        }
        return lists.hasNext();
      }
    };
  }
}
