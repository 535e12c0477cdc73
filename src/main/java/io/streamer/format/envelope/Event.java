package io.streamer.format.envelope;

import io.streamer.format.value.Struct;
import org.jspecify.annotations.Nullable;

/**
 * What one record, or one row of it, asks for.
 *
 * @param row the new row; for a delete, whatever is known of the old one
 * @param before an update's former values, which may be only those that changed
 * @param envelope what was around the row, for ordering fields to refer to
 * @param padded whether a zero or empty value in {@code row} only fills a gap
 * @param original the row before it was mapped, if it was
 */
public record Event(
    Action action,
    @Nullable Struct row,
    @Nullable Struct before,
    @Nullable Struct envelope,
    boolean padded,
    @Nullable Struct original) {

  Event(
      Action action,
      @Nullable Struct row,
      @Nullable Struct before,
      @Nullable Struct envelope,
      boolean padded) {
    this(action, row, before, envelope, padded, null);
  }

  /** The things that a record can ask for. */
  public enum Action {
    UPSERT,
    DELETE,
    TRUNCATE,
    SKIP
  }

  static final Event SKIP = new Event(Action.SKIP, null, null, null, false);

  static Event upsert(Struct row, @Nullable Struct before, @Nullable Struct envelope) {
    return new Event(Action.UPSERT, row, before, envelope, false);
  }

  static Event truncate(Struct envelope) {
    return new Event(Action.TRUNCATE, null, null, envelope, false);
  }

  public static Event delete(Struct row, @Nullable Struct envelope, boolean padded) {
    return new Event(Action.DELETE, row, null, envelope, padded);
  }

  public Event withRow(Struct other) {
    return new Event(action, other, before, envelope, padded);
  }

  public Event mapped(Struct mappedRow, @Nullable Struct mappedBefore) {
    return new Event(action, mappedRow, mappedBefore, envelope, padded, row);
  }

  public Event asDelete(boolean isPadded) {
    return new Event(Action.DELETE, row, null, envelope, isPadded, original);
  }
}
