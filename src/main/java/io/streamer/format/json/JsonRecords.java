package io.streamer.format.json;

import com.fasterxml.jackson.core.JsonParser;
import io.streamer.change.Reject;
import io.streamer.config.FormatConfig;
import io.streamer.config.FormatSettings;
import io.streamer.format.Decoding;
import io.streamer.format.Raw;
import io.streamer.format.ReaderSchema;
import io.streamer.format.Receiver;
import io.streamer.format.value.Declared;
import io.streamer.format.value.Misfit;
import io.streamer.format.value.Struct;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Turns JSON into records, typed by the schema that they carry and by the reader schema. */
public final class JsonRecords {
  private static final int MAX_CACHED = 256;

  private final JsonTree tree;
  private final ReaderSchema reader;
  private final boolean enveloped;
  private final Map<Struct, Declared> carried = new HashMap<>();

  public JsonRecords(Decoding decoding, ReaderSchema reader) {
    this.tree = new JsonTree(decoding.config().limits());
    this.reader = reader;
    this.enveloped = decoding.config().envelope() != FormatConfig.EnvelopeKind.NONE;
  }

  JsonTree tree() {
    return tree;
  }

  /**
   * The values in a line or a message, an array counting as its items.
   *
   * @throws Misfit if any of it is not JSON
   */
  public List<@Nullable Object> parse(byte[] bytes, int start, int end) {
    List<@Nullable Object> records = new ArrayList<>(1);
    try (JsonParser in = tree.factory().createParser(bytes, start, end - start)) {
      while (in.nextToken() != null) {
        Object value = tree.read(in);
        if (value instanceof List<?> items) {
          records.addAll(items);
        } else {
          records.add(value);
        }
      }
    } catch (IOException e) {
      String reason = JsonTree.describe(e);
      throw new Misfit(
          Reject.Fault.DECODE,
          "it is not valid JSON: "
              + reason
              + (reason.contains("UTF-8") ? " (see " + FormatSettings.ENCODING + ")" : ""));
    }
    return records;
  }

  /** A message's key: an object of key fields, or one value. */
  public @Nullable Object key(byte[] bytes, int start) {
    List<@Nullable Object> values = parse(bytes, start, bytes.length);
    if (values.size() != 1) {
      throw new Misfit(Reject.Fault.KEY, "the tombstone's key is not one JSON value");
    }
    return unwrap(values.get(0));
  }

  /** Hands on each record in a line, or its reject. */
  public void deliverAll(byte[] line, int length, Raw raw, Receiver out) {
    try {
      List<@Nullable Object> records = parse(line, 0, length);
      for (int i = 0; i < records.size(); i++) {
        deliver(records.get(i), raw.part(i, records.size()), out);
      }
    } catch (Misfit e) {
      out.reject(e, raw);
    }
  }

  /** Hands on a parsed value with its declared types, or its reject. */
  void deliver(@Nullable Object parsed, Raw raw, Receiver out) {
    try {
      out.record(bind(parsed, out), raw);
    } catch (Misfit e) {
      out.reject(e, raw);
    }
  }

  /** Gives a parsed value its declared types, if it has any. */
  public @Nullable Object bind(@Nullable Object parsed, Receiver out) {
    Object value = unwrap(parsed);
    return value instanceof Struct record ? reader.bind(record, out) : value;
  }

  /** Opens Kafka Connect's {@code schema} and {@code payload}. */
  private @Nullable Object unwrap(@Nullable Object value) {
    if (!(value instanceof Struct wrapper) || !wrapper.has("payload")) {
      return value;
    }
    Object payload = wrapper.get("payload");
    if (wrapper.size() == 1) {
      return enveloped ? payload : value;
    }
    if (wrapper.size() > 2 || !wrapper.has("schema")) {
      return value;
    }
    Object schema = wrapper.get("schema");
    if (schema instanceof Struct declared && declared.has("type")) {
      if (carried.size() == MAX_CACHED) {
        carried.clear();
      }
      return Declared.bindNullable(
          carried.computeIfAbsent(declared, ConnectSchemas::declare), payload);
    }
    return schema == null ? payload : value;
  }
}
