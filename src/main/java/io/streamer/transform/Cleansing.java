package io.streamer.transform;

import static java.util.Objects.requireNonNull;

import io.streamer.change.Origin;
import io.streamer.change.Reject;
import io.streamer.change.Shape;
import io.streamer.config.MergeConfig;
import io.streamer.config.MergeSettings;
import io.streamer.config.SettingsException;
import io.streamer.config.TransformConfig;
import io.streamer.config.TransformSettings;
import io.streamer.format.Cleanser;
import io.streamer.format.Decoding;
import io.streamer.format.Evidence;
import io.streamer.format.Placeholders;
import io.streamer.format.envelope.Event;
import io.streamer.format.types.Converters;
import io.streamer.format.value.Layout;
import io.streamer.format.value.Misfit;
import io.streamer.format.value.Struct;
import io.streamer.format.value.Values;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.BiFunction;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.iceberg.types.Type;
import org.jspecify.annotations.Nullable;

/** Maps, filters and validates as the settings say. For one thread. */
final class Cleansing implements Cleanser {
  private record Rule(String name, String text, Formula formula) {}

  private final Converters converters;
  private final Witness witness;
  private final @Nullable Placeholders placeholders;
  private final List<Item> items;
  private final @Nullable Mapping mapping;
  private final @Nullable Formula filter;
  private final List<Input> required;
  private final List<Rule> rules = new ArrayList<>();
  private final Map<String, Type> columns = new HashMap<>();
  private final Set<String> unstored;

  Cleansing(TransformConfig config, Sql sql, Decoding decoding, Shape shape, Evidence evidence) {
    this.converters = new Converters(decoding.zone(), decoding.config(), Map.of());

    this.witness = new Witness(evidence, config);
    this.placeholders = Placeholders.of(decoding, shape);
    this.items =
        config.map() == null
            ? List.of()
            : Item.parse(config.map(), TransformSettings.MAP, sql, converters);
    this.mapping =
        items.isEmpty() ? null : new Mapping(items, decoding.merge(), witness, placeholders);
    BiFunction<String, String, Formula> condition =
        (text, setting) ->
            new Formula(sql.parseCondition(text, setting), setting, text, sql, converters);
    this.filter =
        config.filter() == null
            ? null
            : condition.apply(config.filter(), TransformSettings.FILTER.key());
    this.required = config.required().stream().map(Input::ofDotted).toList();
    config
        .rules()
        .forEach(
            (name, text) ->
                rules.add(
                    new Rule(
                        name,
                        text,
                        condition.apply(text, TransformSettings.RULES.prefix() + name))));
    this.unstored =
        Stream.concat(
                decoding.merge().metaColumns().stream(),
                Stream.ofNullable(decoding.merge().deleteField()))
            .map(Layout::fold)
            .collect(Collectors.toSet());
    shape.row().fields().stream()
        .filter(column -> shape.indexOf(column.name()) >= 0)
        .forEach(column -> columns.put(Layout.fold(column.name()), column.type()));
  }

  /** Throws what is wrong with the expressions whatever the data. */
  void check(MergeConfig merge) {
    Stream.of(
            items.stream().map(Item::formula), Stream.of(filter), rules.stream().map(Rule::formula))
        .flatMap(formulas -> formulas)
        .filter(Objects::nonNull)
        .forEach(
            formula -> {
              // After an executor is lost, its records are read again and must give the same keys.
              if (!formula.checkIsDeterministic() && !merge.isPlainInsert()) {
                throw new SettingsException(
                    formula.setting()
                        + " gives another result each time, so a retry could change the batch. Use such functions in "
                        + TransformSettings.ENRICH
                        + ".");
              }
            });
    List<String> made = items.stream().map(Item::name).filter(Objects::nonNull).toList();
    for (String column :
        made.isEmpty() || made.size() < items.size() ? List.<String>of() : merge.key()) {
      if (!makes(column)) {
        throw new SettingsException(
            MergeSettings.KEY
                + " names "
                + column
                + ", but "
                + TransformSettings.MAP
                + " replaces the fields by "
                + made
                + ". Name the key as it is after the mapping.");
      }
    }
  }

  /** The fields of a record that a column is made of. */
  Stream<String> fieldsOf(String column) {
    return fieldsOf(column, items);
  }

  private static Stream<String> fieldsOf(String name, List<Item> earlier) {
    for (int i = 0; i < earlier.size(); i++) {
      if (name.equalsIgnoreCase(earlier.get(i).name())) {
        List<Item> before = earlier.subList(0, i);
        return earlier.get(i).inputs().stream()
            .map(Input::field)
            .filter(field -> !field.equals(Scope.ORIGIN))
            .flatMap(field -> fieldsOf(field, before));
      }
    }
    return Stream.of(name);
  }

  @Override
  public boolean makes(String field) {
    return mapping != null && mapping.makes(field);
  }

  @Override
  public @Nullable Struct recordOfKey(Object key) {
    return mapping == null ? null : mapping.recordOfKey(key);
  }

  @Override
  public Mapped map(Event event, Origin origin) {
    return mapping == null ? new Mapped(event, List.of()) : mapping.map(event, origin);
  }

  @Override
  public boolean passes(Event event, Origin origin, List<Reject.Problem> problems) {
    if (filter == null) {
      return true;
    }
    try {
      return inputs(filter.inputs(), filter.setting(), new Row(event, origin), problems)
          .map(values -> Boolean.TRUE.equals(witness.evaluate(filter, values, true, true).value()))
          .orElse(true);
    } catch (Misfit e) {
      problems.add(
          new Reject.Problem(
              Reject.Fault.EXPRESSION,
              fields(filter),
              filter.setting() + " failed: " + e.getMessage()));
      return true;
    }
  }

  @Override
  public void validate(Event event, Origin origin, List<Reject.Problem> problems) {
    Row row = new Row(event, origin);
    List<Reject.Problem> unmapped = List.copyOf(problems);
    for (Input column : required) {
      try {
        if (witness.read(column, row, TransformSettings.REQUIRED.key(), true).value() == null
            && !hasFailed(column, unmapped)) {
          problems.add(
              new Reject.Problem(
                  Reject.Fault.REQUIRED,
                  column.path(),
                  TransformSettings.REQUIRED + " asks for a value here"));
        }
      } catch (Misfit e) {
        problems.add(new Reject.Problem(Reject.Fault.REQUIRED, column.path(), e.getMessage()));
      }
    }
    for (Rule rule : rules) {
      try {
        List<Typed> values =
            inputs(rule.formula.inputs(), rule.formula.setting(), row, unmapped).orElse(null);
        if (values != null
            && Boolean.FALSE.equals(witness.evaluate(rule.formula, values, true, true).value())) {
          problems.add(
              new Reject.Problem(
                  Reject.Fault.RULE,
                  fields(rule.formula),
                  "the rule "
                      + rule.name
                      + " ("
                      + rule.text
                      + ") is false for "
                      + values.stream()
                          .map(value -> value.value() == null ? "null" : Values.show(value.value()))
                          .distinct()
                          .collect(Collectors.joining(", "))));
        }
      } catch (Misfit e) {
        problems.add(
            new Reject.Problem(
                Reject.Fault.EXPRESSION,
                fields(rule.formula),
                "the rule " + rule.name + " failed: " + e.getMessage()));
      }
    }
  }

  /**
   * The values of a condition's inputs; empty if one could not be mapped, or was left out as
   * unchanged.
   */
  private Optional<List<Typed>> inputs(
      List<Input> inputs, String setting, Row row, List<Reject.Problem> unmapped) {
    List<Typed> values = new ArrayList<>();
    for (Input input : inputs) {
      Typed value = witness.read(input, row, setting, true);
      if (hasFailed(input, unmapped)
          || (placeholders != null && placeholders.isPlaceholder(value.value()))) {
        return Optional.empty();
      }
      values.add(value);
    }
    return Optional.of(values);
  }

  private static boolean hasFailed(Input input, List<Reject.Problem> unmapped) {
    return !unmapped.isEmpty()
        && unmapped.stream().anyMatch(problem -> input.field().equalsIgnoreCase(problem.field()));
  }

  private static @Nullable String fields(Formula formula) {
    return formula.inputs().isEmpty()
        ? null
        : formula.inputs().stream().map(Input::path).distinct().collect(Collectors.joining(", "));
  }

  /**
   * A mapped record as the table would hold it, and behind it the fields that the mapping left out.
   */
  private final class Row implements Scope {
    private final Struct mapped;
    private final @Nullable Struct original;
    private final Origin origin;

    Row(Event event, Origin origin) {
      this.mapped = requireNonNull(event.row());
      this.original = event.original();
      this.origin = origin;
    }

    @Override
    public @Nullable Typed find(String folded) {
      Typed field = Typed.field(mapped, folded);
      Type column = columns.get(folded);
      if (field != null
          && column != null
          && !Shape.isUnknown(column)
          && (column.isPrimitiveType() || field.value() == null)) {
        return asStored(field, column);
      }
      if (field == null && original != null) {
        field = Typed.field(original, folded);
      }
      if (field == null && (column != null || unstored.contains(folded))) {
        return new Typed(null, column);
      }
      return field == null && folded.equals(ORIGIN) ? Scope.origin(origin) : field;
    }

    @Override
    public List<String> names() {
      return mapped.layout().names();
    }
  }

  /**
   * A value that its column cannot hold is judged as it is, so that a filter can still drop its
   * record.
   */
  private Typed asStored(Typed field, Type column) {
    try {
      Object value = field.value();
      return new Typed(
          value == null || converters.of(column).convert(value) == null ? null : value, column);
    } catch (Misfit e) {
      return field;
    }
  }
}
