package io.streamer.format;

import java.util.function.BiConsumer;
import java.util.function.Predicate;
import static java.util.Objects.requireNonNull;

import io.streamer.change.BlockBuilder;
import io.streamer.change.Entry;
import io.streamer.change.Reject;
import io.streamer.change.Shape;
import io.streamer.change.Truncate;
import io.streamer.change.TupleCodec;
import io.streamer.config.FormatConfig;
import io.streamer.config.MergeConfig;
import io.streamer.format.envelope.Envelope;
import io.streamer.format.envelope.Event;
import io.streamer.format.types.Converters;
import io.streamer.format.types.RowConverter;
import io.streamer.format.value.FolderColumns;
import io.streamer.format.value.Layout;
import io.streamer.format.value.Misfit;
import io.streamer.format.value.Selection;
import io.streamer.format.value.Struct;
import io.streamer.format.value.Values;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.apache.iceberg.types.Types;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.UnsafeProjection;
import org.apache.spark.sql.catalyst.expressions.UnsafeRow;
import org.jspecify.annotations.Nullable;

/** Turns the records of one task into changes of the batch's shape, or into rejects. */
public final class ChangeBuilder implements Receiver {
  /** A change's place is its task's number, then its rank in that task. */
  private static final int RANK_BITS = 36;

  private final MergeConfig merge;
  private final Shape shape;
  private final int task;
  private final Tally tally;
  private final EventReader events;
  private final @Nullable Placeholders placeholders;
  private final boolean omitsUnchanged;
  private final boolean mayBeCanal;
  private final BitSet kept = new BitSet();
  private @Nullable FolderColumns folders;
  private final boolean enveloped;
  private final Converters converters;
  private final RowConverter rows;
  private final UnsafeProjection packer;
  private final KeyReader keys;
  private final OrderingReader ordering;

  private final Set<Layout> declared = Collections.newSetFromMap(new IdentityHashMap<>());
  private final BlockBuilder block = new BlockBuilder();
  private final Consumer<Reject> rejects;
  private final Predicate<Raw> isWanted = this::isWanted;
  private final BiConsumer<Event, Raw> applier = this::apply;
  private @Nullable Reject resent;
  private long received;
  private long place;

  public ChangeBuilder(
      Decoding decoding, Shape shape, int task, Tally tally, Consumer<Reject> rejects) {
    this.merge = decoding.merge();
    this.shape = shape;
    this.task = task;
    this.tally = tally;
    this.rejects = rejects;
    FormatConfig.Capture capture = decoding.config().capture();
    this.events = new EventReader(decoding, tally);
    this.enveloped = capture.envelope() != FormatConfig.EnvelopeKind.NONE;
    boolean mayBeDebezium = !enveloped || capture.envelope() == FormatConfig.EnvelopeKind.DEBEZIUM;
    this.placeholders =
        mayBeDebezium && merge.operation() != MergeConfig.Operation.INSERT
            ? new Placeholders(capture.placeholder(), shape)
            : null;
    this.omitsUnchanged = capture.envelope() == FormatConfig.EnvelopeKind.OGG;
    this.converters = new Converters(decoding.zone(), decoding.config(), shape.formerNames());
    this.mayBeCanal = !enveloped && shape.indexOf("data") < 0;
    this.rows = converters.row(shape.row(), merge.unstored());
    this.packer = UnsafeProjection.create(shape.sparkRow());
    this.keys = new KeyReader(shape, converters, tally.findings, !enveloped);
    this.ordering = new OrderingReader(shape, converters, tally.findings);

    this.place = (long) task << RANK_BITS;
  }

  /** The changes gathered since the block was last taken. */
  public BlockBuilder block() {
    return block;
  }

  @Override
  public long received() {
    return received;
  }

  @Override
  public void warn(String message) {
    tally.warn(message);
  }

  @Override
  public void record(@Nullable Object value, Raw raw) {
    received++;
    if (!isWanted(raw)) {
      return;
    } else if (value == null && enveloped) {
      // A tombstone that was dumped to a file has lost its key, and follows a delete anyway.
      tally.skipped++;
    } else if (value instanceof Struct record) {
      try {
        events.read(record, raw, folders, isWanted, applier);
      } catch (Misfit e) {
        keep(e, null, raw);
      }
    } else {
      keep(
          new Misfit(
              Reject.Fault.DECODE,
              (value == null ? "null" : Values.show(value)) + " is not a record with fields"),
          null,
          raw);
    }
  }

  @Override
  public void tombstone(Object key, Raw raw) {
    received++;
    try {
      if (merge.operation() == MergeConfig.Operation.INSERT) {
        tally.filtered++;
      } else {
        apply(Event.delete(keys.rowOf(key), null, false), raw);
      }
    } catch (Misfit e) {
      keep(e, null, raw);
    }
  }

  @Override
  public void reject(Misfit misfit, Raw raw) {
    received++;
    if (isWanted(raw)) {
      keep(misfit, null, raw);
    }
  }

  @Override
  public void skip() {
    received++;
    tally.skipped++;
  }

  @Override
  public void folders(@Nullable FolderColumns columns) {
    folders = columns;
  }

  @Override
  public void resend(Reject stored) {
    resent = stored;
  }

  /** The other records in a resent reject's bytes were dealt with when they first came. */
  private boolean isWanted(Raw raw) {
    return resent == null || raw.overlaps(resent.input().part());
  }

  private void apply(Event event, Raw raw) {
    Struct row = event.row();
    try {
      if (merge.late() && (row == null || (event.action() == Event.Action.DELETE && ordering.read(event).length == 0))) {
        throw new Misfit(Reject.Fault.RULE, "this " + (row == null ? "truncate" : "delete has no ordering value, so it") + " could remove newer data; to apply it anyway, add --force");
      } else if (row == null) {
        tally.truncates.add(new Truncate(place++, ordering.read(event), false));
      } else if (event.action() == Event.Action.DELETE) {
        delete(event, row);
      } else {
        upsert(event, row);
      }
    } catch (Misfit e) {
      // A key or an ordering value that does not fit may be the sign of a wider declared type.
      if (row != null
          && row.layout().declared() != null
          && e.problems().get(0).fault() == Reject.Fault.TYPE) {
        learnIdentity(row);
      }
      keep(e, row, raw);
    }
  }

  private void upsert(Event event, Struct row) {
    // Canal's envelope has an id of its own, which would pass for the key.
    if (mayBeCanal
        && row.has("data")
        && Envelope.of(FormatConfig.EnvelopeKind.CANAL).recognizes(row.layout())) {
      throw new Misfit(Reject.Fault.ENVELOPE, "this is not a row" + Envelope.hint(row.layout()));
    }
    byte[] key = keys.read(row);
    Types.StructType type = row.layout().declared();
    // Declared before converting: a value that does not fit may be the sign of a wider type.
    if (type != null && declared.add(row.layout())) {
      tally.findings.declare(type, row.layout().aliases());
    }
    converters.takeNovelty();
    kept.clear();
    InternalRow converted =
        rows.convert(placeholders == null ? row : placeholders.remove(row, kept));
    if (converters.takeNovelty() && (type == null || folders != null)) {
      tally.findings.infer(type == null ? row : requireNonNull(folders).alone());
    }
    byte[] order = ordering.read(event);
    if (omitsUnchanged && row.size() < converted.numFields()) {
      warn(
          "Some updates lack columns of the table, which become null. To have GoldenGate send whole rows, set NOCOMPRESSUPDATES.");
    }
    if (event.before() != null && merge.operation() != MergeConfig.Operation.INSERT) {
      byte[] former = keys.readFormer(row, event.before());
      if (!Arrays.equals(former, key)) {
        add(Entry.Kind.DELETE, former, order, null);
      }
    }
    add(Entry.Kind.UPSERT, key, order, packer.apply(converted));
  }

  private void delete(Event event, Struct row) {
    byte[] key = keys.read(row);
    byte[] order = ordering.read(event);
    if ((shape.open() || !keys.isTyped())
        && row.layout().names().stream()
            .filter(this::identifies)
            .map(shape::indexOf)
            .anyMatch(i -> i < 0 || Shape.isUnknown(shape.row().fields().get(i).type()))) {
      learnIdentity(row);
    }
    add(Entry.Kind.DELETE, key, order, null);
  }

  private boolean identifies(String field) {
    return Stream.concat(merge.key().stream(), merge.ordering().stream())
        .anyMatch(field::equalsIgnoreCase);
  }

  /** Notes the types of the key and ordering fields alone, which is all that a delete can tell. */
  private void learnIdentity(Struct row) {
    Struct identity =
        new Selection(
                row.layout(),
                name -> identifies(name) && (shape.open() || shape.indexOf(name) >= 0),
                name -> name)
            .of(row);
    Types.StructType type = identity.layout().declared();
    if (type != null) {
      tally.findings.declareInPart(type);
    }
    tally.findings.infer(identity);
  }

  private void add(Entry.Kind kind, byte[] key, byte[] order, @Nullable UnsafeRow row) {
    long fingerprint = keys.fingerprint(key);
    int before = block.size();
    boolean keeps = row != null && !kept.isEmpty();
    block.add(
        kind, fingerprint, place++, key, order, keeps ? kept.toByteArray() : TupleCodec.NONE, row);
    if (keeps) {
      tally.keptColumns.or(kept);
      tally.keepingKeys.add(fingerprint, key);
    }
    tally.bytes += block.size() - before;
    if (kind == Entry.Kind.UPSERT) {
      tally.upserts++;
    } else {
      tally.deletes++;
    }
    if (!merge.isPlainInsert()) {
      tally.keys.add(fingerprint, key);
    }
  }

  private void keep(Misfit misfit, @Nullable Struct row, Raw raw) {
    Reject.Input input = new Reject.Input(raw.bytes().get(), raw.key(), raw.schema(), folders == null ? null : folders.path(), raw.part());
    Reject reject = new Reject(
        resent != null && raw.covers(resent.input().part()) ? resent.id() : null,
        resent != null ? resent.origin() : raw.origin(),
        row == null ? null : keys.describe(row), misfit.problems(), input);
    tally.reject(reject, task);
    rejects.accept(reject);
  }
}
