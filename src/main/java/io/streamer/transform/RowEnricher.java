package io.streamer.transform;

import static java.util.Objects.requireNonNull;

import io.streamer.change.BlockBuilder;
import io.streamer.change.DataException;
import io.streamer.change.Entry;
import io.streamer.change.Reject;
import io.streamer.change.Shape;
import io.streamer.change.TupleCodec;
import io.streamer.config.SettingsException;
import io.streamer.config.TransformConfig;
import io.streamer.config.TransformSettings;
import io.streamer.format.Decoding;
import io.streamer.format.types.Converters;
import io.streamer.format.value.Layout;
import io.streamer.format.value.Misfit;
import io.streamer.format.value.SparkTypes;
import io.streamer.format.value.SparkValues;
import io.streamer.format.value.Struct;
import io.streamer.format.value.Values;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.apache.iceberg.types.Type;
import org.apache.iceberg.types.Types;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.catalyst.CatalystTypeConverters;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.GenericInternalRow;
import org.apache.spark.sql.catalyst.expressions.UnsafeProjection;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/** Works out the enriched columns of one row after another. For one thread. */
final class RowEnricher implements Scope, AutoCloseable {
  private final TransformConfig config;
  private final Shape shape;
  private final List<Item> items;
  private final List<OpenStep> steps;
  private final List<StructType> lookupTypes;
  private final Converters converters;
  private final StructField[] columns;
  private final Map<String, Integer> positions = new HashMap<>();
  private final Map<String, Supplier<Typed>> given = new LinkedHashMap<>();
  private final Map<String, Typed> made = new HashMap<>();
  // Only a task needs these, and they are costly to make.
  private @Nullable UnsafeProjection projection;
  private scala.@Nullable Function1<Object, Object> toExternal;

  // The row in hand.
  private final @Nullable Object[] values;
  private @Nullable Entry entry;
  private @Nullable InternalRow matches;

  RowEnricher(
      TransformConfig config,
      Sql sql,
      Decoding decoding,
      Shape shape,
      List<StructType> lookupTypes) {
    this.config = config;
    this.shape = shape;
    this.lookupTypes = lookupTypes;
    this.converters = new Converters(decoding.zone(), decoding.config(), Map.of());
    this.items =
        config.enrich() == null
            ? List.of()
            : Item.parse(config.enrich(), TransformSettings.ENRICH, sql, converters);
    this.steps = config.steps().stream().map(OpenStep::new).toList();
    this.columns = shape.sparkRow().fields();
    this.values = new Object[columns.length];
    given.put(ORIGIN, () -> Scope.origin(entry == null ? null : entry.origin()));
    for (int i = 0; i < columns.length; i++) {
      int position = i;
      String name = Layout.fold(columns[i].name());
      Type type = shape.row().fields().get(i).type();
      SparkValues reader = SparkValues.of(columns[i].dataType());
      positions.put(name, i);
      if (shape.indexOf(name) >= 0) {
        given.put(name, () -> new Typed(reader.decodeNullable(values[position]), type));
      }
    }
    for (int i = 0; i < lookupTypes.size(); i++) {
      int at = 2 + 2 * i;
      StructType struct = lookupTypes.get(i);
      Type type = SparkTypes.toTable(struct);
      SparkValues reader = SparkValues.of(struct);
      String name = config.lookups().get(i).name();
      if (given.put(
              Layout.fold(name),
              () ->
                  new Typed(
                      matches == null || matches.isNullAt(at)
                          ? null
                          : reader.decode(matches.getStruct(at, struct.size())),
                      type))
          != null) {
        throw new SettingsException(
            "The lookup "
                + name
                + " has the name of a column, so "
                + TransformSettings.ENRICH
                + " could mean either. Give the lookup another name.");
      }
    }
  }

  @Override
  public @Nullable Typed find(String folded) {
    Typed earlier = made.get(folded);
    Supplier<Typed> column = given.get(folded);
    return earlier != null || column == null ? earlier : column.get();
  }

  @Override
  public List<String> names() {
    return List.copyOf(given.keySet());
  }

  /** The columns that enrichment makes, with the types that they get if the table lacks them. */
  List<Types.NestedField> columns() {
    List<Types.NestedField> result = new ArrayList<>();
    for (Item item : items) {
      try {
        List<Typed> inputs = item.inputs().stream().map(this::readOrRefuse).toList();
        Type type =
            item.formula() == null
                ? inputs.get(0).typeOrInferred()
                : item.formula().typeFor(inputs);
        made.put(Layout.fold(requireNonNull(item.name())), new Typed(null, type));
        result.add(Types.NestedField.optional(-1, item.name(), type));
      } catch (Formula.Mistyped e) {
        throw new SettingsException(
            TransformSettings.ENRICH
                + " ("
                + item.name()
                + ") does not suit the data: "
                + e.getMessage()
                + ".",
            e);
      }
    }
    steps.forEach(step -> result.addAll(step.columns().fields()));
    return result;
  }

  /**
   * Adds the entry to {@code out}, enriched; {@code joined} is its row from {@link Lookups#join},
   * if there are lookups.
   */
  void enrich(Entry next, @Nullable InternalRow joined, BlockBuilder out) {
    if (next.kind() != Entry.Kind.UPSERT) {
      out.add(next);
      return;
    }
    entry = next;
    matches = joined;
    made.clear();
    InternalRow row = next.row(columns.length);
    for (int i = 0; i < values.length; i++) {
      values[i] = row.get(i, columns[i].dataType());
    }
    for (int i = 0; joined != null && i < lookupTypes.size(); i++) {
      if (!joined.isNullAt(1 + 2 * i) && joined.getLong(1 + 2 * i) > 1) {
        TransformConfig.Lookup lookup = config.lookups().get(i);
        throw new DataException(
            lookup.table()
                + " has "
                + joined.getLong(1 + 2 * i)
                + " rows for "
                + describe(lookup.local())
                + ", so "
                + lookup.setting("on")
                + " cannot tell which belongs to "
                + describeRow()
                + ". Remove the extra rows, or join on more columns.");
      }
    }
    items.forEach(
        item ->
            guarded(
                TransformSettings.ENRICH + " (" + item.name() + ")",
                () -> {
                  List<Typed> inputs =
                      item.inputs().stream()
                          .map(input -> Objects.requireNonNullElse(input.read(this), Typed.ABSENT))
                          .toList();
                  set(
                      requireNonNull(item.name()),
                      item.formula() == null ? inputs.get(0) : item.formula().evaluate(inputs));
                }));
    steps.forEach(
        step ->
            guarded(
                step.setting(),
                () -> {
                  Struct added = step.apply(external());
                  for (int i = 0; i < added.size(); i++) {
                    set(
                        added.layout().names().get(i),
                        new Typed(added.get(i), added.layout().typeOf(i)));
                  }
                }));
    if (projection == null) {
      projection = UnsafeProjection.create(shape.sparkRow().asNullable());
    }
    out.add(
        Entry.Kind.UPSERT,
        next.fingerprint(),
        next.place(),
        next.key(),
        TupleCodec.NONE,
        TupleCodec.NONE,
        TupleCodec.NONE,
        projection.apply(new GenericInternalRow(values)));
  }

  @Override
  public void close() {
    steps.forEach(OpenStep::close);
  }

  private Typed readOrRefuse(Input input) {
    Typed value = input.read(this);
    if (value == null
        && config.optionalFields().stream()
            .noneMatch(
                name ->
                    name.equalsIgnoreCase(input.path()) || name.equalsIgnoreCase(input.field()))) {
      throw new SettingsException(
          shape.unstored().stream().anyMatch(input.field()::equalsIgnoreCase)
              ? TransformSettings.ENRICH
                  + " reads "
                  + input.path()
                  + ", which is stripped before enrichment or filled after it. To keep a meta column, give it another name in "
                  + TransformSettings.MAP
                  + "."
              : Witness.unknownName(input, TransformSettings.ENRICH.key(), this));
    }
    return Objects.requireNonNullElse(value, Typed.ABSENT);
  }

  private void set(String name, Typed result) {
    String folded = Layout.fold(name);
    made.put(folded, result);
    Integer position = positions.get(folded);
    // A column that can only be null so far is not added to a table whose schema is enforced.
    if (position != null) {
      Types.NestedField column = shape.row().fields().get(position);
      converters.takeNovelty();
      values[position] =
          Converters.convert(converters.of(column.type()), result.value(), column.isOptional());
      if (converters.takeNovelty()) {
        throw new Misfit(
            Reject.Fault.TYPE,
            Values.show(requireNonNull(result.value()))
                + " has fields that the column "
                + name
                + " lacks");
      }
    }
  }

  private Row external() {
    if (toExternal == null) {
      toExternal = CatalystTypeConverters.createToScalaConverter(shape.sparkRow());
    }
    return (Row) toExternal.apply(new GenericInternalRow(values));
  }

  private void guarded(String setting, Runnable work) {
    try {
      work.run();
    } catch (Misfit | Formula.Mistyped e) {
      throw new DataException(
          setting
              + " failed for "
              + describeRow()
              + ": "
              + e.getMessage()
              + ". Mend it, or have a rule in "
              + TransformSettings.RULES
              + " reject such records.");
    }
  }

  private String describeRow() {
    return shape.key().isEmpty()
        ? "the record at " + requireNonNull(entry).origin()
        : "the key " + describe(shape.key());
  }

  private String describe(List<String> names) {
    return names.stream()
        .map(
            name ->
                name
                    + "="
                    + Values.json(requireNonNull(given.get(Layout.fold(name))).get().value()))
        .collect(Collectors.joining(", "));
  }
}
