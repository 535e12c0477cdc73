package io.streamer.format.avro;

import static java.util.Objects.requireNonNull;

import io.streamer.change.Failures;
import io.streamer.change.Reject;
import io.streamer.config.FormatConfig;
import io.streamer.config.FormatSettings;
import io.streamer.config.RegistryConfig;
import io.streamer.format.Decoding;
import io.streamer.format.Receiver;
import io.streamer.format.value.Misfit;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.apache.avro.AvroRuntimeException;
import org.apache.avro.Schema;
import org.jspecify.annotations.Nullable;

/** Decodes the Avro of Kafka messages: in Confluent's framing, or bare with a schema file. */
public final class AvroMessages {
  /** Confluent's framing: a zero, and the schema's id. */
  public static final int FRAME_BYTES = 5;

  private static final int MAX_PLANS = 1024;

  private final Decoding decoding;
  private final FormatConfig.Limits limits;
  private final @Nullable Schema reader;
  private final @Nullable Registry registry;
  private final Map<Integer, AvroPlan> valuePlans = new HashMap<>();
  private final Map<Integer, AvroPlan> keyPlans = new HashMap<>();
  private @Nullable AvroPlan bare;
  private @Nullable AvroPlan bareKey;

  public AvroMessages(Decoding decoding, String topic) {
    this.decoding = decoding;
    this.limits = decoding.config().limits();
    this.reader = decoding.readerSchema(topic);
    RegistryConfig settings = decoding.config().registry();
    this.registry = settings == null ? null : Registry.of(settings);
  }

  public @Nullable Object value(byte[] message, Receiver out) {
    if (registry != null && isFramed(message)) {
      return read(
          framed(message, valuePlans, reader, field -> out.warn(Decoding.dropped(field))),
          message,
          FRAME_BYTES);
    }
    if (reader == null || decoding.config().provider() != FormatConfig.Provider.FILE) {
      throw new Misfit(
          Reject.Fault.DECODE,
          "the message does not begin with a schema id, as Confluent's Avro does" + hint(message));
    }
    if (bare == null) {
      bare = AvroPlan.of(reader, null, limits, field -> {});
    }
    try {
      return read(bare, message, 0);
    } catch (Misfit e) {
      Reject.Problem problem = e.problems().get(0);
      throw new Misfit(
          List.of(
              new Reject.Problem(
                  problem.fault(), problem.field(), problem.message() + hint(message))));
    }
  }

  public @Nullable Object key(byte[] key) {
    if (registry != null && isFramed(key)) {
      return read(framed(key, keyPlans, null, field -> {}), key, FRAME_BYTES);
    }
    if (bareKey == null) {
      bareKey = AvroPlan.of(keySchema(), null, limits, field -> {});
    }
    return read(bareKey, key, 0);
  }

  private Schema keySchema() {
    List<Schema.Field> fields = new ArrayList<>();
    for (String name : decoding.keyFields()) {
      Schema.Field field =
          (reader == null ? Stream.<Schema>empty() : AvroTypes.branches(reader).stream())
              .flatMap(record -> record.getFields().stream())
              .filter(candidate -> candidate.name().equalsIgnoreCase(name))
              .findFirst()
              .orElseThrow(
                  () ->
                      new Misfit(
                          Reject.Fault.KEY,
                          "the tombstone's key has no schema id, and the reader schema has no field "
                              + name));
      fields.add(new Schema.Field(field, field.schema()));
    }
    return Schema.createRecord("Key", null, null, false, fields);
  }

  private AvroPlan framed(
      byte[] message, Map<Integer, AvroPlan> plans, @Nullable Schema as, Consumer<String> dropped) {
    int id = ByteBuffer.wrap(message).getInt(1);
    AvroPlan plan = plans.get(id);
    if (plan == null) {
      try {
        Schema writer =
            requireNonNull(registry)
                .byId(id)
                .orElseThrow(
                    () ->
                        new Misfit(
                            Reject.Fault.DECODE,
                            "the registry has no Avro schema with the id " + id));
        plan = AvroPlan.of(writer, as, limits, dropped);
      } catch (Misfit e) {
        plan = failing(e);
      } catch (AvroRuntimeException e) {
        plan =
            failing(
                new Misfit(
                    Reject.Fault.DECODE,
                    "the schema with the id " + id + " is not valid Avro: " + Failures.reason(e)));
      }
      if (plans.size() == MAX_PLANS) {
        plans.clear();
      }
      plans.put(id, plan);
    }
    return plan;
  }

  private static AvroPlan failing(Misfit misfit) {
    return in -> {
      throw misfit;
    };
  }

  private @Nullable Object read(AvroPlan plan, byte[] message, int start) {
    AvroInput in = new AvroInput(message, start, limits);
    Object value = plan.read(in);
    if (!in.isAtEnd()) {
      throw AvroInput.malformed(message.length - in.position() + " bytes are left over");
    }
    return value;
  }

  public static boolean isFramed(byte[] message) {
    return message.length >= FRAME_BYTES && message[0] == 0;
  }

  private static String hint(byte[] message) {
    if (message.length > 0 && message[0] == '{') {
      return "; it looks like JSON, so set " + FormatSettings.PAYLOAD + " to json";
    }
    return isFramed(message)
        ? "; it looks like Confluent's framing, which needs " + FormatSettings.REGISTRY_URL
        : "";
  }
}
