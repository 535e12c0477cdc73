package io.streamer.format.json;

import io.streamer.change.Origin;
import io.streamer.config.FormatConfig;
import io.streamer.format.Content;
import io.streamer.format.FileSlice;
import io.streamer.format.Limit;
import io.streamer.format.LineReader;
import io.streamer.format.Raw;
import io.streamer.format.Receiver;
import io.streamer.format.RecordReader;
import java.io.IOException;

/** Reads one JSON record from each line. */
final class JsonLinesReader implements RecordReader {
  private final Origin origin;
  private final JsonRecords records;
  private final FormatConfig.Limits limits;
  private final LineReader lines;

  JsonLinesReader(FileSlice slice, Content text, JsonRecords records, FormatConfig.Limits limits)
      throws IOException {
    this.origin = slice.origin();
    this.records = records;
    this.limits = limits;
    this.lines = new LineReader(slice, text, limits.recordBytes());
  }

  @Override
  public boolean read(Receiver out) throws IOException {
    if (!lines.next()) {
      return false;
    }
    Origin here = origin.atLine(lines.count());
    if (lines.isTooLong()) {
      out.reject(Limit.RECORD_SIZE.exceeded(limits), Raw.none(here));
      return true;
    }
    records.deliverAll(
        lines.bytes(), lines.length(), Raw.of(here, lines.bytes(), 0, lines.length(), null), out);
    return true;
  }

  @Override
  public long lines() {
    return lines.count();
  }
}
