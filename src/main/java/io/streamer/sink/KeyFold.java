package io.streamer.sink;

import static java.util.Objects.requireNonNull;

import io.streamer.change.Counts;
import io.streamer.change.Entry;
import io.streamer.change.Truncate;
import io.streamer.change.TupleCodec;
import io.streamer.config.MergeConfig;
import java.util.Arrays;
import java.util.List;
import java.util.function.LongConsumer;
import org.apache.spark.sql.catalyst.InternalRow;
import org.jspecify.annotations.Nullable;

/**
 * One key: what is stored for it, and what its changes make of that when they are applied one at a
 * time in their order of arrival. These are the rules of what a table holds.
 */
final class KeyFold {
  private static final long[] NOWHERE = new long[0];

  /** Counts what became of the changes of many keys. */
  static final class Outcomes {
    private long inserted;
    private long updated;
    private long deleted;
    private long superseded;
    private long stale;
    private long filtered;

    Counts counts() {
      return new Counts(inserted, updated, deleted, superseded, stale, filtered, 0, 0);
    }
  }

  private final List<Entry> changes;

  // What is stored. Other writers may have left several rows with this key.
  private long[] places = NOWHERE;
  private int copies;
  private byte[] storedOrdering = TupleCodec.NONE;
  private byte[] newestLiveEntry = TupleCodec.NONE;
  private byte[] deletedAt = TupleCodec.NONE;
  private @Nullable Entry storedValues;

  // The outcome.
  private @Nullable InternalRow row;
  private boolean touched;
  private boolean remembersMore;
  private @Nullable Entry last;

  /** A key with its changes in their order of arrival. */
  KeyFold(List<Entry> changes) {
    this.changes = changes;
  }

  Entry first() {
    return changes.get(0);
  }

  /** Learns of a row of the table or of the ledger that has this key. */
  void found(Entry located) {
    byte[] value = located.ordering();
    if (located.kind() == Entry.Kind.STORED) {
      places = copies < places.length ? places : Arrays.copyOf(places, 2 * copies + 1);
      places[copies++] = located.place();
      storedOrdering = TupleCodec.max(storedOrdering, value);
    } else if (located.kind() == Entry.Kind.VALUES) {
      storedValues =
          storedValues == null || TupleCodec.compare(value, storedValues.ordering()) > 0
              ? located
              : storedValues;
    } else if (Ledger.isDelete(value)) {
      deletedAt = TupleCodec.max(deletedAt, Ledger.ordering(value));
    } else {
      newestLiveEntry = TupleCodec.max(newestLiveEntry, value);
    }
  }

  void fold(Rules rules, KeptValues values, Outcomes outcomes) {
    row = storedValues == null ? null : values.rowOf(storedValues);
    boolean stored = copies > 0;
    boolean exists = stored;
    byte[] current =
        stored && storedOrdering.length == 0 && newestLiveEntry.length > 0
            ? Ledger.ordering(newestLiveEntry)
            : storedOrdering;
    byte[] floor = rules.floor();
    long applied = 0;
    int truncates = 0;
    for (int i = 0; i <= changes.size(); i++) {
      long place = i < changes.size() ? changes.get(i).place() : Long.MAX_VALUE;
      for (;
          truncates < rules.truncates().size() && rules.truncates().get(truncates).place() < place;
          truncates++) {
        Truncate truncate = rules.truncates().get(truncates);
        floor = TupleCodec.max(floor, truncate.ordering());
        stored = false;
        // Across partitions, only the ordering values tell what came after the truncate.
        if (!truncate.racing()
            || last == null
            || truncate.ordering().length == 0
            || TupleCodec.compare(current, truncate.ordering()) <= 0) {
          current = TupleCodec.NONE;
          exists = false;
          last = null;
          row = null;
        }
      }
      if (i == changes.size()) {
        break;
      }
      Entry change = changes.get(i);
      byte[] ordering = change.ordering();
      boolean delete = change.kind() == Entry.Kind.DELETE;
      if (!delete
          && rules.operation()
              == (exists ? MergeConfig.Operation.INSERT : MergeConfig.Operation.UPDATE)) {
        outcomes.filtered++;
      } else if (!(delete && ordering.length == 0)
          && loses(ordering, TupleCodec.max(current, TupleCodec.max(deletedAt, floor)), rules.late() && applied == 0, exists)) {
        outcomes.stale++;
      } else {
        if (delete) {
          remember(TupleCodec.max(ordering, current));
        }
        current = delete ? TupleCodec.NONE : ordering;
        row = delete ? null : values.apply(change, row);
        exists = !delete;
        last = change;
        applied++;
      }
    }
    touched = applied > 0;
    outcomes.superseded += last == null ? applied : applied - 1;
    if (last != null) {
      outcomes.deleted += exists ? 0 : 1;
      outcomes.updated += exists && stored ? 1 : 0;
      outcomes.inserted += exists && !stored ? 1 : 0;
    }
  }

  /** The change whose row is to be written, if any. */
  @Nullable Entry winner() {
    return last != null && last.kind() == Entry.Kind.UPSERT ? last : null;
  }

  /** The winner's row, with the values that it keeps filled in. */
  InternalRow row() {
    return requireNonNull(row);
  }

  /** The ordering value of a delete that the ledger does not know yet, if any. */
  byte @Nullable [] newlyDeletedAt() {
    return remembersMore ? deletedAt : null;
  }

  /** Passes on the place of each stored row that is replaced or deleted. */
  void forEachRemoved(LongConsumer action) {
    for (int i = 0; touched && i < copies; i++) {
      action.accept(places[i]);
    }
  }

  /** A tie goes to the later arrival, which a {@code late} change may not be. */
  private static boolean loses(byte[] ordering, byte[] greatest, boolean late, boolean exists) {
    int order = TupleCodec.compare(ordering, greatest);
    return order < 0 || (late && order == 0 && (exists || greatest.length > 0));
  }

  private void remember(byte[] ordering) {
    if (TupleCodec.compare(ordering, deletedAt) > 0) {
      deletedAt = ordering;
      remembersMore = true;
    }
  }
}
