package io.streamer.format.avro;

import io.streamer.change.Origin;
import io.streamer.config.FormatConfig;
import io.streamer.format.Decoding;
import io.streamer.format.Limit;
import io.streamer.format.Raw;
import io.streamer.format.Receiver;
import io.streamer.format.value.Misfit;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.apache.avro.Schema;
import org.jspecify.annotations.Nullable;

/** Reads the records that lie end to end in the blocks of one file. */
public final class AvroRecords {
  private final Origin origin;
  private final FormatConfig.Limits limits;
  private final String schemaText;
  private final AvroPlan plan;
  private final AvroPlan skipping;
  private final List<String> dropped = new ArrayList<>();
  private byte[] block = new byte[0];
  private AvroInput in;
  private long count;

  public AvroRecords(
      Origin origin, Schema writer, @Nullable Schema reader, FormatConfig.Limits limits)
      throws IOException {
    this.origin = origin;
    this.limits = limits;
    try {
      this.plan = AvroPlan.of(writer, reader, limits, dropped::add);
    } catch (Misfit e) {
      throw new IOException("its schema cannot be used: " + e.getMessage());
    }
    this.skipping = AvroPlan.plain(writer);
    this.schemaText = writer.toString();
    this.in = new AvroInput(block, 0, limits);
  }

  public void start(byte[] next) {
    block = next;
    in = new AvroInput(block, 0, limits);
  }

  boolean isAtEnd() {
    return in.isAtEnd();
  }

  long count() {
    return count;
  }

  public void read(Receiver out) throws IOException {
    dropped.forEach(field -> out.warn(Decoding.dropped(field)));
    dropped.clear();
    Origin here = origin.atLine(++count);
    int start = in.position();
    in.startRecord();
    Object value;
    try {
      value = plan.read(in);
    } catch (Misfit bad) {
      skipFrom(start, bad);
      out.reject(bad, Raw.of(here, block, start, in.position(), schemaText));
      return;
    }
    if (in.position() == start) {
      throw new IOException("its records have no content");
    } else if (in.position() - start > limits.recordBytes()) {
      out.reject(Limit.RECORD_SIZE.exceeded(limits), Raw.none(here));
    } else {
      out.record(value, Raw.of(here, block, start, in.position(), schemaText));
    }
  }

  /** A value that makes no sense costs one record, if the record's end can still be found. */
  private void skipFrom(int start, Misfit cause) throws IOException {
    in = new AvroInput(block, start, limits);
    try {
      in.skip(skipping);
    } catch (Misfit e) {
      throw new IOException("a record is damaged (" + cause.getMessage() + ")");
    }
  }
}
