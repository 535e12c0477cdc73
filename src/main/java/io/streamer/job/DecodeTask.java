package io.streamer.job;

import io.streamer.change.BlockBuilder;
import io.streamer.change.Pump;
import io.streamer.change.Reject;
import io.streamer.change.Shape;
import io.streamer.change.Wire;
import io.streamer.format.ChangeBuilder;
import io.streamer.format.Decoding;
import io.streamer.format.Tally;
import io.streamer.source.PartReader;
import io.streamer.source.PartReport;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.List;

/**
 * Decodes one task's records into chunks for Spark to cache: blocks of changes, lists of rejects,
 * and last a summary for the driver.
 */
final class DecodeTask extends Pump<DecodeTask.Chunk> {
  private static final int REJECTS_PER_CHUNK = 1000;

  enum Kind {
    CHANGES,
    REJECTS,
    SUMMARY
  }

  /** Not a record, which neither Kryo nor Spark's size estimator can look into. */
  static final class Chunk implements Serializable {
    private static final long serialVersionUID = 1L;

    final Kind kind;
    final byte[] bytes;

    Chunk(Kind kind, byte[] bytes) {
      this.kind = kind;
      this.bytes = bytes;
    }
  }

  record Summary(Tally tally, PartReport report) implements Serializable {}

  private final PartReader reader;
  private final Tally tally;
  private final ChangeBuilder builder;
  private final List<Reject> rejects = new ArrayList<>();
  private long rejectBytes;

  DecodeTask(PartReader reader, Decoding decoding, Shape shape, int task, int tasks) {
    this.reader = reader;
    this.tally = new Tally(decoding.config().limits(), tasks);
    this.builder =
        new ChangeBuilder(
            decoding,
            shape,
            task,
            tally,
            reject -> {
              rejects.add(reject);
              byte[] raw = reject.input().bytes();
              rejectBytes += raw == null ? 0 : raw.length;
            });
  }

  @Override
  protected boolean step() {
    boolean more = reader.read(builder);
    if (builder.block().size() >= (more ? BlockBuilder.FULL_BYTES : 1)) {
      emit(new Chunk(Kind.CHANGES, builder.block().take()));
    }
    if (rejects.size() >= (more ? REJECTS_PER_CHUNK : 1)
        || rejectBytes >= BlockBuilder.FULL_BYTES) {
      emit(new Chunk(Kind.REJECTS, Wire.pack(rejects.toArray(Reject[]::new))));
      rejects.clear();
      rejectBytes = 0;
    }
    if (!more) {
      emit(new Chunk(Kind.SUMMARY, Wire.pack(new Summary(tally, reader.report()))));
    }
    return more;
  }
}
