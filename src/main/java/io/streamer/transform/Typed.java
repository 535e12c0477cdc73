package io.streamer.transform;

import io.streamer.change.Shape;
import io.streamer.format.types.Inference;
import io.streamer.format.value.Cell;
import io.streamer.format.value.Misfit;
import io.streamer.format.value.Struct;
import io.streamer.format.value.Values;
import org.apache.iceberg.types.Type;
import org.apache.iceberg.types.Types;
import org.apache.spark.unsafe.types.UTF8String;
import org.jspecify.annotations.Nullable;

/**
 * A decoded value, with its type if anything but the value itself tells that.
 *
 * @param type null if only the value can tell
 */
record Typed(@Nullable Object value, @Nullable Type type) {
  static final Typed ABSENT = new Typed(null, null);

  /** A field of a record; null if it has none of that {@linkplain Layout#fold folded} name. */
  static @Nullable Typed field(Struct record, String folded) {
    int position = record.layout().indexOf(folded);
    if (position >= 0) {
      return new Typed(record.get(position), record.layout().typeOf(position));
    }
    return record.has(folded) ? new Typed(record.get(folded), null) : null;
  }

  /** Whether the value only looks like a number or a truth value, and may be meant as text. */
  boolean mayBeText() {
    return type == null
        && value != null
        && !Values.isNested(value)
        && !(value instanceof UTF8String);
  }

  Type typeOrInferred() {
    try {
      return type != null && !Shape.isUnknown(type)
          ? type
          : Inference.widen(Types.UnknownType.get(), value);
    } catch (Misfit e) {
      if (value instanceof Cell) {
        // It may be a fraction or thousands, which matters only if it is used as a number.
        return Types.DoubleType.get();
      }
      throw e;
    }
  }
}
