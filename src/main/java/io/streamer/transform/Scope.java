package io.streamer.transform;

import io.streamer.change.Origin;
import io.streamer.format.value.SparkTypes;
import io.streamer.format.value.SparkValues;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What the names in an expression stand for, for one record. */
interface Scope {
  String ORIGIN = "_origin";

  /** The field or column of this {@linkplain Layout#fold folded} name; null if there is none. */
  @Nullable Typed find(String folded);

  /** The names that there are, to suggest one. */
  List<String> names();

  static Typed origin(@Nullable Origin origin) {
    return new Typed(
        origin == null ? null : OriginReader.READER.decode(origin.toRow()), Origin.TYPE);
  }

  /** Holds what an interface cannot keep private. */
  final class OriginReader {
    private static final SparkValues READER = SparkValues.of(SparkTypes.toSpark(Origin.TYPE));

    private OriginReader() {}
  }
}
