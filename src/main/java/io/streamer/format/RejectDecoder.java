package io.streamer.format;

import static java.util.Objects.requireNonNull;

import io.streamer.change.Failures;
import io.streamer.change.Origin;
import io.streamer.change.Reject;
import io.streamer.format.avro.AvroRecords;
import io.streamer.format.avro.AvroSchemas;
import io.streamer.format.csv.CsvReader;
import io.streamer.format.json.JsonRecords;
import io.streamer.format.value.FolderColumns;
import io.streamer.format.value.Misfit;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.avro.AvroRuntimeException;

/** Decodes stored rejects again, under the present settings. One instance serves one task. */
public final class RejectDecoder {
  private final Decoding decoding;
  private final ReaderSchema schema;
  private final JsonRecords json;
  private final Map<String, MessageDecoder> topics = new HashMap<>();
  private final Map<String, AvroRecords> avro = new HashMap<>();

  public RejectDecoder(Decoding decoding) {
    this.decoding = decoding;
    this.schema = new ReaderSchema(decoding, null);
    this.json = new JsonRecords(decoding, schema);
  }

  public void decode(Reject stored, Receiver out) {
    Origin origin = stored.origin();
    Reject.Input input = stored.input();
    byte[] bytes = input.bytes();
    String written = input.schema();
    out.resend(stored);
    out.folders(
        input.folders() == null ? null : FolderColumns.of(List.of(input.folders().split("/", -1))));
    try {
      if (origin.topic() != null) {
        topics
            .computeIfAbsent(origin.topic(), topic -> new MessageDecoder(decoding, topic))
            .decode(origin, input.key(), bytes, out);
      } else if (written == null) {
        json.deliverAll(
            requireNonNull(bytes), bytes.length, new Raw(origin, () -> bytes, null, null), out);
      } else if (CsvReader.isStoredDialect(written)) {
        CsvReader.ofRow(origin, requireNonNull(bytes), written, decoding, schema).read(out);
      } else {
        AvroRecords records = avroRecords(origin, written);
        records.start(requireNonNull(bytes));
        records.read(out);
      }
    } catch (IOException | AvroRuntimeException e) {
      out.reject(new Misfit(Reject.Fault.DECODE, Failures.reason(e)), Raw.none(origin));
    }
  }

  private AvroRecords avroRecords(Origin origin, String writer) throws IOException {
    AvroRecords records = avro.get(writer);
    if (records == null) {
      records =
          new AvroRecords(
              origin,
              AvroSchemas.parse(writer),
              decoding.readerSchema(null),
              decoding.config().limits());
      avro.put(writer, records);
    }
    return records;
  }
}
