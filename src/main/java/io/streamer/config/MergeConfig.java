package io.streamer.config;

import java.io.Serializable;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What a record means for the table: its key, its order, and whether it deletes.
 *
 * @param late whether the records may have arrived before what the table holds, so that they apply only if their ordering values prove them newer
 */
public record MergeConfig(
    Operation operation,
    List<String> key,
    List<String> ordering,
    @Nullable String deleteField,
    List<String> deleteValues,
    boolean deduplicate,
    List<String> metaColumns, boolean late)
    implements Serializable {

  /** What is done with each record. */
  public enum Operation {
    UPSERT,
    UPDATE,
    DELETE,
    INSERT
  }

  /** Whether rows are added without looking at the table. */
  public boolean isPlainInsert() {
    return operation == Operation.INSERT && !deduplicate;
  }

  /** The fields that are read but never stored. */
  public List<String> unstored() {
    return Stream.concat(metaColumns.stream(), Stream.ofNullable(deleteField)).toList();
  }

  MergeConfig asLate() {
    return new MergeConfig(operation, key, ordering, deleteField, deleteValues, deduplicate, metaColumns, true);
  }

  static MergeConfig read(SettingValues values) {
    Operation operation = values.get(MergeSettings.OPERATION);
    MergeConfig config =
        new MergeConfig(
            operation,
            values.find(MergeSettings.KEY, List.of()),
            // An insert never replaces a row, so it has nothing to order.
            operation == Operation.INSERT ? List.of() : values.find(MergeSettings.ORDERING, List.of()),
            values.find(MergeSettings.DELETE_FIELD),
            values.get(MergeSettings.DELETE_VALUES),
            values.get(MergeSettings.DEDUPLICATE),
            values.find(MergeSettings.META_COLUMNS, List.of()), false);
    if (config.key.isEmpty() && !config.isPlainInsert() && !values.isWrong(MergeSettings.OPERATION)) {
      values.refuse(MergeSettings.KEY, "is required, except for a plain insert.");
    }
    for (String column : config.key) {
      if (config.unstored().stream().anyMatch(column::equalsIgnoreCase)) {
        values.refuse(
            MergeSettings.KEY,
            "names " + column + ", which is never stored. A key must be a column of the table.");
      }
      if (config.key.stream().filter(column::equalsIgnoreCase).count() > 1) {
        values.refuse(MergeSettings.KEY, "names " + column + " twice.");
      }
    }
    return config;
  }
}
