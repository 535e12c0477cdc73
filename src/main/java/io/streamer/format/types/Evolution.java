package io.streamer.format.types;

import io.streamer.change.DataException;
import io.streamer.change.Shape;
import io.streamer.change.Words;
import io.streamer.config.MergeSettings;
import io.streamer.config.TargetSettings;
import io.streamer.format.value.Layout;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.apache.iceberg.MetadataColumns;
import org.apache.iceberg.types.Type;
import org.apache.iceberg.types.Types;
import org.jspecify.annotations.Nullable;

/** Decides what the table's columns must become to hold a batch, and whether they may. */
public final class Evolution {
  private static final int NAMED_AT_MOST = 20;

  private final Findings findings;
  private final boolean mayChange;
  private final Set<String> changes = new LinkedHashSet<>();
  private final Shape shape;
  private final Map<String, String> formerNames;
  private boolean declared;
  private boolean whole;

  private Evolution(Shape shape, Findings findings, boolean mayChange) {
    this.shape = shape;
    this.formerNames = new HashMap<>(shape.formerNames());
    this.findings = findings;
    this.mayChange = mayChange;
  }

  /**
   * The shape that holds what was found.
   *
   * @throws DataException if that takes a change which enforcement or Iceberg forbids
   */
  public static Shape apply(Shape shape, Findings findings, boolean enforce) {
    List<String> unstored = shape.unstored();
    Evolution evolution = new Evolution(shape, findings, !enforce || shape.open());
    Types.StructType row = shape.row();
    evolution.declared = true;
    // Whole rows go first, so that new columns keep their schema's order whatever was deleted.
    evolution.whole = true;
    for (Types.StructType type : findings.declared) {
      row = evolution.struct(row, without(type, unstored), "");
    }
    evolution.whole = false;
    for (Types.StructType type : findings.declaredInPart) {
      row = evolution.struct(row, without(type, unstored), "");
    }
    evolution.whole = true;
    evolution.declared = false;
    if (findings.inferred instanceof Types.StructType type) {
      row = evolution.struct(row, evolution.withWholeKeys(without(type, unstored)), "");
    }
    evolution.throwIfForbidden();

    for (Types.NestedField field : shape.ordering()) {
      Type asked = findings.orderingType(field.name());
      if (Shape.isUnknown(field.type()) && Findings.isMisorderedAsText(asked)) {
        row =
            Types.StructType.of(
                row.fields().stream()
                    .map(
                        column ->
                            column.name().equalsIgnoreCase(field.name())
                                    && column.type().equals(Types.StringType.get())
                                ? retyped(column, asked)
                                : column)
                    .toList());
      }
    }
    return shape
        .with(
            row,
            field ->
                Shape.isUnknown(field.type()) ? findings.orderingType(field.name()) : field.type())
        .withFormerNames(evolution.formerNames);
  }

  /**
   * The shape with the columns that the job fills itself. One that the table has keeps its type.
   *
   * @throws DataException if enforcement forbids adding them
   */
  public static Shape derive(Shape shape, List<Types.NestedField> columns, boolean enforce) {
    Evolution evolution = new Evolution(shape, new Findings(0), !enforce || shape.open());
    Types.StructType row = evolution.struct(shape.row(), Types.StructType.of(columns), "");
    if (!evolution.mayChange && !evolution.changes.isEmpty()) {
      throw DataException.schemaStop(
          "The settings make columns that the table lacks: "
              + Words.some(evolution.changes, NAMED_AT_MOST)
              + ". Schema enforcement is on. Set "
              + TargetSettings.ENFORCEMENT
              + "=false to let the table evolve, or add them with ALTER TABLE.");
    }
    return shape.with(row, Types.NestedField::type);
  }

  private static Types.StructType without(Types.StructType type, List<String> names) {
    return Types.StructType.of(
        type.fields().stream()
            .filter(field -> names.stream().noneMatch(field.name()::equalsIgnoreCase))
            .toList());
  }

  /** Keys that are written as 1.0 are whole numbers; as doubles, large ones would run together. */
  private Types.StructType withWholeKeys(Types.StructType inferred) {
    return Types.StructType.of(
        inferred.fields().stream()
            .map(
                field ->
                    field.type().equals(Types.DoubleType.get())
                            && shape.key().stream().anyMatch(field.name()::equalsIgnoreCase)
                            && !findings.notWhole.contains(Layout.fold(field.name()))
                        ? retyped(field, Types.LongType.get())
                        : field)
            .toList());
  }

  private void throwIfForbidden() {
    if (!mayChange && !changes.isEmpty()) {
      throw DataException.schemaStop(
          "The data no longer matches the table: "
              + Words.some(changes, NAMED_AT_MOST)
              + ". Schema enforcement is on. Set "
              + TargetSettings.ENFORCEMENT
              + "=false to let the table evolve, alter the table yourself, or list fields to leave out in "
              + MergeSettings.META_COLUMNS
              + ".");
    }
  }

  private Type merge(Type column, Type incoming, String path) {
    if (Shape.isUnknown(incoming)) {
      return column;
    } else if (Shape.isUnknown(column)) {
      return optional(incoming);
    } else if (column.isStructType() && incoming.isStructType()) {
      return struct(column.asStructType(), incoming.asStructType(), path + ".");
    } else if (column instanceof Types.ListType list && incoming.isListType()) {
      Type element =
          merge(list.elementType(), incoming.asListType().elementType(), path + ".element");
      return list.isElementOptional()
          ? Types.ListType.ofOptional(list.elementId(), element)
          : Types.ListType.ofRequired(list.elementId(), element);
    } else if (column instanceof Types.MapType map
        && (incoming.isMapType() || (incoming.isStructType() && !declared))) {
      return map(map, incoming, path);
    }
    // Without a declared type, a value that does not fit costs only its own record.
    return !declared || TypeRules.holds(column, incoming)
        ? column
        : widened(column, incoming, path);
  }

  private Type widened(Type column, Type incoming, String path) {
    Type wider = TypeRules.widen(column, incoming);
    if (wider == null) {
      throw DataException.schemaStop(
          "The column "
              + path
              + " has the type "
              + TypeNames.of(column)
              + " in the table, but the data declares "
              + TypeNames.of(incoming)
              + ", and Iceberg cannot make that change. Restore the type at the source, rename the table's column so that a new one can be added, or list the field in "
              + MergeSettings.META_COLUMNS
              + ".");
    }
    changes.add(
        "the column "
            + path
            + " must widen from "
            + TypeNames.of(column)
            + " to "
            + TypeNames.of(wider));
    return wider;
  }

  private Type map(Types.MapType map, Type incoming, String path) {
    Type value = map.valueType();
    if (incoming.isMapType()) {
      value = merge(value, incoming.asMapType().valueType(), path + ".value");
    } else {
      Type joined =
          incoming.asStructType().fields().stream()
              .map(Types.NestedField::type)
              .reduce(Inference.UNKNOWN, Inference::join);
      value = merge(value, joined, path + ".value");
    }
    return map.isValueOptional()
        ? Types.MapType.ofOptional(map.keyId(), map.valueId(), map.keyType(), value)
        : Types.MapType.ofRequired(map.keyId(), map.valueId(), map.keyType(), value);
  }

  private Types.StructType struct(
      Types.StructType columns, Types.StructType incoming, String prefix) {
    List<Types.NestedField> result = new ArrayList<>(columns.fields());
    Map<String, Integer> unmatched = new HashMap<>();
    for (int i = 0; i < result.size(); i++) {
      unmatched.put(Layout.fold(result.get(i).name()), i);
    }
    Set<Integer> required = new HashSet<>();
    for (Types.NestedField field : incoming.fields()) {
      Integer position = unmatched.remove(Layout.fold(field.name()));
      if (position == null) {
        position = rename(field.name(), incoming, result, unmatched, prefix);
      }
      if (position == null) {
        position = renamedAlready(field.name(), incoming, unmatched);
      }
      if (position != null) {
        Types.NestedField column = result.get(position);
        result.set(
            position, retyped(column, merge(column.type(), field.type(), prefix + column.name())));
        if (field.isRequired()) {
          required.add(position);
        }
      } else if (mayChange || !Shape.isUnknown(field.type())) {
        requireUsableName(prefix, field.name());
        changes.add(
            "there is a new column "
                + prefix
                + field.name()
                + " ("
                + TypeNames.of(field.type())
                + ")");
        result.add(
            Types.NestedField.optional(-1 - result.size(), field.name(), optional(field.type())));
      }
    }
    for (int i = 0; declared && whole && mayChange && i < result.size(); i++) {
      Types.NestedField column = result.get(i);
      boolean identifies =
          shape.identifiers().contains(column.fieldId())
              || (prefix.isEmpty()
                  && shape.key().stream().anyMatch(column.name()::equalsIgnoreCase));
      if (!required.contains(i) && !identifies) {
        result.set(i, result.get(i).asOptional());
      }
    }
    return Types.StructType.of(result);
  }

  /** Renames the column that an alias names, and returns its position. */
  private @Nullable Integer rename(
      String name,
      Types.StructType incoming,
      List<Types.NestedField> columns,
      Map<String, Integer> unmatched,
      String prefix) {
    for (String alias : findings.aliases.getOrDefault(name, List.of())) {
      Integer position =
          Shape.indexOf(incoming, alias) < 0 ? unmatched.remove(Layout.fold(alias)) : null;
      if (position != null) {
        changes.add("the column " + prefix + alias + " was renamed to " + name);
        columns.set(position, Types.NestedField.from(columns.get(position)).withName(name).build());
        return position;
      }
    }
    return null;
  }

  /** The position of the column that once had this name, for a record from before the rename. */
  private @Nullable Integer renamedAlready(
      String name, Types.StructType incoming, Map<String, Integer> unmatched) {
    for (Map.Entry<String, List<String>> renamed : findings.aliases.entrySet()) {
      String present = Layout.fold(renamed.getKey());
      if (renamed.getValue().stream().anyMatch(name::equalsIgnoreCase)
          && Shape.indexOf(incoming, present) < 0
          && unmatched.containsKey(present)) {
        formerNames.put(Layout.fold(name), present);
        return unmatched.remove(present);
      }
    }
    return null;
  }

  private static void requireUsableName(String prefix, String name) {
    if (name.isEmpty()
        || (prefix.isEmpty() && MetadataColumns.isMetadataColumn(Layout.fold(name)))) {
      throw DataException.schemaStop(
          "The field '"
              + prefix
              + name
              + "' cannot be a column, because Iceberg reserves or refuses that name. Leave it out with "
              + MergeSettings.META_COLUMNS
              + ", or if it marks deletes, name it in "
              + MergeSettings.DELETE_FIELD
              + ".");
    }
  }

  private static Types.NestedField retyped(Types.NestedField column, Type type) {
    return type.equals(column.type())
        ? column
        : Types.NestedField.from(column).ofType(type).build();
  }

  /** New columns allow nulls, because deletes and older rows have no values for them. */
  private static Type optional(Type type) {
    if (type instanceof Types.StructType struct) {
      // Parquet cannot hold a struct without fields.
      return struct.fields().isEmpty()
          ? Inference.UNKNOWN
          : Types.StructType.of(
              struct.fields().stream()
                  .map(
                      field ->
                          Types.NestedField.optional(
                              field.fieldId(), field.name(), optional(field.type())))
                  .toList());
    } else if (type instanceof Types.ListType list) {
      return Types.ListType.ofOptional(-1, optional(list.elementType()));
    } else if (type instanceof Types.MapType map) {
      return Types.MapType.ofOptional(-1, -2, map.keyType(), optional(map.valueType()));
    }
    return type;
  }
}
