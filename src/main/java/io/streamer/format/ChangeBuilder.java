package io.streamer.format;

import static java.util.Objects.requireNonNull;

import io.streamer.change.BlockBuilder;
import io.streamer.change.Origin;
import io.streamer.change.Reject;
import io.streamer.change.Shape;
import io.streamer.config.FormatConfig;
import io.streamer.config.MergeConfig;
import io.streamer.config.MergeSettings;
import io.streamer.config.TransformSettings;
import io.streamer.format.envelope.Envelope;
import io.streamer.format.envelope.Event;
import io.streamer.format.types.Converters;
import io.streamer.format.types.RowConverter;
import io.streamer.format.value.FolderColumns;
import io.streamer.format.value.Misfit;
import io.streamer.format.value.Struct;
import io.streamer.format.value.Values;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.apache.spark.sql.catalyst.InternalRow;
import org.jspecify.annotations.Nullable;

/** Turns the records of one task into changes of the batch's shape, or into rejects. */
public final class ChangeBuilder implements Receiver {

  private final MergeConfig merge;
  private final Shape shape;
  private final int task;
  private final Tally tally;
  private final EventReader events;
  private final @Nullable Cleanser cleanser;
  private final @Nullable Placeholders placeholders;
  private final boolean omitsUnchanged;
  private final boolean mayBeCanal;
  private final boolean enveloped;
  private final Converters converters;
  private final RowConverter rows;
  private final KeyReader keys;
  private final OrderingReader ordering;
  private final ChangePacker packer;
  private final Consumer<Reject> rejects;
  private final BitSet kept = new BitSet();
  private final BitSet rewritten;
  private final Learner learner;
  private final Predicate<Raw> isWanted = this::isWanted;
  private final BiConsumer<Event, Raw> taker = this::take;
  private @Nullable FolderColumns folders;
  private @Nullable Reject resent;
  private long received;

  public ChangeBuilder(
      Decoding decoding, Shape shape, int task, Tally tally, Consumer<Reject> rejects) {
    this.merge = decoding.merge();
    this.shape = shape;
    this.task = task;
    this.tally = tally;
    this.rejects = rejects;
    FormatConfig.EnvelopeKind envelope = decoding.config().envelope();
    this.cleanser =
        decoding.cleanser() == null ? null : decoding.cleanser().create(decoding, shape, tally);
    this.events =
        new EventReader(
            decoding,
            tally,
            cleanser != null && merge.deleteField() != null && cleanser.makes(merge.deleteField()));
    this.enveloped = envelope != FormatConfig.EnvelopeKind.NONE;
    this.placeholders = Placeholders.of(decoding, shape);
    this.omitsUnchanged =
        envelope == FormatConfig.EnvelopeKind.OGG
            && merge.keepOnNull().isEmpty()
            && cleanser == null;
    this.converters = new Converters(decoding.zone(), decoding.config(), shape.formerNames());
    this.mayBeCanal = !enveloped && shape.indexOf("data") < 0;
    this.rows = converters.row(shape.allowingNulls(merge.filledLater()), merge.unstored());
    this.keys = new KeyReader(shape, converters, tally.findings, !enveloped);
    this.ordering = new OrderingReader(shape, converters, tally.findings);
    this.rewritten = shape.keepable(decoding.rewritten());
    this.learner = new Learner(merge, shape, tally);
    this.packer = new ChangePacker(decoding, shape, task, tally);
  }

  /** The changes gathered since the block was last taken. */
  public BlockBuilder block() {
    return packer.block();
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
    }
    if (value == null && enveloped) {
      // A tombstone that was dumped to a file has lost its key, and follows a delete anyway.
      tally.skipped++;
    } else if (value instanceof Struct record) {
      try {
        events.read(record, raw, folders, isWanted, taker);
      } catch (Misfit e) {
        keep(e.problems(), null, raw);
      }
    } else {
      keep(
          new Misfit(
                  Reject.Fault.DECODE,
                  (value == null ? "null" : Values.show(value)) + " is not a record with fields")
              .problems(),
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
        Struct unmapped =
            cleanser == null || key instanceof Struct ? null : cleanser.recordOfKey(key);
        take(Event.delete(unmapped != null ? unmapped : keys.rowOf(key), null, false), raw);
      }
    } catch (Misfit e) {
      keep(e.problems(), null, raw);
    }
  }

  @Override
  public void reject(Misfit misfit, Raw raw) {
    received++;
    if (isWanted(raw)) {
      keep(misfit.problems(), null, raw);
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

  private Origin originOf(Raw raw) {
    return resent == null ? raw.origin() : resent.origin();
  }

  private void take(Event given, Raw raw) {
    if (cleanser == null || given.row() == null) {
      apply(given, raw, List.of());
      return;
    }
    // The mapping treats deletes apart, so if it makes the field that marks them, it is asked
    // twice.
    Event marked =
        !events.marksLater() || given.action() != Event.Action.UPSERT
            ? given
            : events.marked(
                given,
                requireNonNull(cleanser.map(given.asDelete(false), originOf(raw)).event().row()));
    Cleanser.Mapped mapped = cleanser.map(marked, originOf(raw));
    Event event = mapped.event();
    List<Reject.Problem> problems = new ArrayList<>(mapped.problems());
    if (event.action() == Event.Action.DELETE
        && merge.operation() != MergeConfig.Operation.INSERT) {
      problems.removeIf(problem -> !learner.identifies(String.valueOf(problem.field())));
      apply(event, raw, problems);
    } else if (event.action() == Event.Action.UPSERT
        && cleanser.passes(event, originOf(raw), problems)) {
      cleanser.validate(event, originOf(raw), problems);
      apply(event, raw, problems);
    } else {
      tally.filtered++;
    }
  }

  /** Packs the event's changes, unless it has {@code earlier} problems or turns out to have any. */
  private void apply(Event event, Raw raw, List<Reject.Problem> earlier) {
    Struct row = event.row();
    try {
      if (!earlier.isEmpty()) {
        throw new Misfit(earlier);
      } else if (row == null) {
        refuseIfLate("this truncate");
        packer.truncate(ordering.read(event));
      } else if (event.action() == Event.Action.DELETE) {
        delete(event, row);
      } else {
        upsert(event, row, originOf(raw));
      }
    } catch (Misfit e) {
      // A key or an ordering value that does not fit may be the sign of a wider declared type.
      if (row != null
          && row.layout().declared() != null
          && e.problems().get(0).fault() == Reject.Fault.TYPE) {
        learner.learnIdentity(row);
      }
      keep(
          row == null || mayBeCanal(row)
              ? e.problems()
              : withOtherProblems(e.problems(), event, row),
          row,
          raw);
    }
  }

  private void upsert(Event event, Struct row, Origin origin) {
    if (mayBeCanal(row)) {
      throw new Misfit(Reject.Fault.ENVELOPE, "this is not a row" + Envelope.hint(row.layout()));
    }
    byte[] key = keys.read(row);
    // Declared before converting: a value that does not fit may be the sign of a wider type.
    learner.learn(row.layout());
    converters.takeNovelty();
    InternalRow converted = convert(row);
    if (converters.takeNovelty()) {
      tally.findings.infer(row);
    }
    if (kept.intersects(rewritten)) {
      throw new Misfit(
          Reject.Fault.EXPRESSION,
          "the update leaves out a large value that "
              + TransformSettings.ENRICH
              + " would change a second time; change that column in "
              + TransformSettings.MAP);
    }
    byte[] order = ordering.read(event);
    if (merge.keepsHistory() && !ordering.hadValue()) {
      throw new Misfit(Reject.Fault.REQUIRED, "scd2 needs this value for valid_from")
          .in(merge.ordering().get(0));
    }
    if (omitsUnchanged && row.size() < converted.numFields() - merge.derived().size()) {
      warn(
          "Some updates lack columns of the table, which become null. To keep their values, set "
              + MergeSettings.KEEP_ON_NULL
              + ", or have GoldenGate send whole rows with NOCOMPRESSUPDATES.");
    }
    if (event.before() != null && merge.operation() != MergeConfig.Operation.INSERT) {
      byte[] former = keys.readFormer(row, event.before());
      if (!Arrays.equals(former, key)) {
        if (!ordering.hadValue()) {
          refuseIfLate("this change of a key has no ordering value, so it");
        }
        packer.delete(former, order);
      }
    }
    packer.upsert(key, order, converted, kept, origin, resent == null ? 0 : resent.commit());
  }

  private InternalRow convert(Struct row) {
    kept.clear();
    return rows.convert(placeholders == null ? row : placeholders.remove(row, kept));
  }

  private void delete(Event event, Struct row) {
    byte[] key = keys.read(row);
    byte[] order = ordering.read(event);
    if (!ordering.hadValue()) {
      refuseIfLate("this delete has no ordering value, so it");
    }
    if ((shape.open() || !keys.isTyped()) && learner.lacksIdentity(row)) {
      learner.learnIdentity(row);
    }
    packer.delete(key, order);
  }

  private void refuseIfLate(String subject) {
    if (merge.ties() == MergeConfig.Ties.STORED) {
      throw new Misfit(
          Reject.Fault.RULE, subject + " could remove newer data; to apply it anyway, add --force");
    }
  }

  /** Canal's envelope has an id of its own, which would pass for the key. */
  private boolean mayBeCanal(Struct row) {
    return mayBeCanal
        && row.has("data")
        && Envelope.of(FormatConfig.EnvelopeKind.CANAL).recognizes(row.layout());
  }

  /** Adds what else is wrong with a record, so that its user can mend it all at once. */
  private List<Reject.Problem> withOtherProblems(
      List<Reject.Problem> found, Event event, Struct row) {
    List<Reject.Problem> all = new ArrayList<>(found);
    List<Runnable> checks =
        event.action() == Event.Action.UPSERT
            ? List.of(() -> keys.read(row), () -> convert(row))
            : List.of(() -> keys.read(row));
    for (Runnable check : checks) {
      try {
        check.run();
      } catch (Misfit e) {
        e.problems().stream()
            .filter(
                next ->
                    all.stream()
                        .noneMatch(
                            problem ->
                                String.valueOf(problem.field()).equalsIgnoreCase(next.field())))
            .forEachOrdered(all::add);
      }
    }
    return all;
  }

  private void keep(List<Reject.Problem> problems, @Nullable Struct row, Raw raw) {
    Reject.Input input =
        new Reject.Input(
            raw.bytes().get(),
            raw.key(),
            raw.schema(),
            folders == null ? null : folders.path(),
            raw.part());
    Reject reject =
        new Reject(
            resent != null && raw.covers(resent.input().part()) ? resent.id() : null,
            originOf(raw),
            row == null ? null : keys.describe(row),
            problems,
            input);
    tally.reject(reject, task);
    rejects.accept(reject);
  }
}
