package io.streamer.transform;

import io.streamer.change.Shape;
import io.streamer.format.types.Inference;
import io.streamer.format.value.Struct;
import org.apache.iceberg.types.Type;
import org.apache.iceberg.types.Types;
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

  Type typeOrInferred() {
    return type != null && !Shape.isUnknown(type)
        ? type
        : Inference.widen(Types.UnknownType.get(), value);
  }
}
