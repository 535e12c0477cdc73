package io.streamer.format.value;

import org.apache.spark.sql.types.StructType;
import io.streamer.change.Reject;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.apache.iceberg.types.Types;
import org.jspecify.annotations.Nullable;

/** The field names that many records share, so that work on names is done once for them all. */
public final class Layout {
  private final List<String> names;
  private final Types.@Nullable StructType declared;
  private final Map<String, List<String>> aliases;
  private final Map<String, Integer> positions = new HashMap<>();
  private @Nullable String repeated;

  /** A layout whose fields have no declared types. */
  public Layout(List<String> names) {
    this(names, null, Map.of());
  }

  /**
   * A layout from a schema.
   *
   * @param aliases the former names of fields at any depth, by their present names
   */
  public Layout(Types.StructType declared, Map<String, List<String>> aliases) {
    this(declared.fields().stream().map(Types.NestedField::name).toList(), declared, aliases);
  }

  private Layout(
      List<String> names, Types.@Nullable StructType declared, Map<String, List<String>> aliases) {
    this.names = names;
    this.declared = declared;
    this.aliases = aliases;
    for (int i = 0; i < names.size(); i++) {
      if (positions.putIfAbsent(fold(names.get(i)), i) != null) {
        repeated = names.get(i);
      }
    }
  }

  /** The form in which names are compared. */
  public static String fold(String name) {
    return name.toLowerCase(Locale.ROOT);
  }

  public List<String> names() {
    return names;
  }

  public Types.@Nullable StructType declared() {
    return declared;
  }

  public Map<String, List<String>> aliases() {
    return aliases;
  }

  /** The position of a {@linkplain #fold folded} name, or -1. */
  public int indexOf(String folded) {
    return positions.getOrDefault(folded, -1);
  }

  /** Throws if two fields would be the same column. */
  public void requireDistinct() {
    if (repeated != null) {
      throw new Misfit(
              Reject.Fault.DECODE,
              "the field appears twice; names that differ only in letter case are the same column")
          .in(repeated);
    }
  }
}
