package io.streamer.transform;

import io.streamer.change.Reject;
import io.streamer.change.Shape;
import io.streamer.format.value.Cell;
import io.streamer.format.value.Layout;
import io.streamer.format.value.Misfit;
import io.streamer.format.value.Numeral;
import io.streamer.format.value.SparkTypes;
import io.streamer.format.value.Struct;
import io.streamer.format.value.Values;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.apache.commons.collections4.ListUtils;
import org.apache.iceberg.types.Type;
import org.apache.iceberg.types.Types;
import org.apache.spark.sql.catalyst.analysis.UnresolvedAttribute;
import org.apache.spark.sql.catalyst.analysis.UnresolvedExtractValue;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.expressions.Literal;
import org.apache.spark.sql.catalyst.expressions.UnresolvedNamedLambdaVariable;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.MapType;
import org.apache.spark.unsafe.types.UTF8String;
import org.jspecify.annotations.Nullable;
import scala.collection.JavaConverters;

/**
 * A value that an expression reads: a field, and the steps into it. Taking the steps here, not in
 * Spark, is what lets a record lack any of them.
 *
 * @param steps names, and positions in arrays
 * @param named how many of the steps are names that were written with dots, and so must be known
 * @param castTo the type that the expression casts the value to, if that changes how it is best
 *     read
 */
record Input(List<Object> steps, int named, @Nullable DataType castTo) {

  /**
   * The path that an expression is, if it is one; {@code variables} are those of the lambdas around
   * it.
   */
  static Optional<Input> of(Expression expression, Set<String> variables) {
    List<String> names =
        expression instanceof UnresolvedAttribute attribute
            ? JavaConverters.seqAsJavaList(attribute.nameParts())
            : expression instanceof UnresolvedNamedLambdaVariable variable
                ? JavaConverters.seqAsJavaList(variable.nameParts())
                : List.of();
    if (!names.isEmpty()) {
      return variables.contains(Layout.fold(names.get(0)))
          ? Optional.empty()
          : Optional.of(new Input(List.copyOf(names), names.size(), null));
    }
    if (expression instanceof UnresolvedExtractValue extract
        && extract.extraction() instanceof Literal literal
        && (literal.value() instanceof UTF8String || literal.value() instanceof Integer)) {
      Object step = literal.value() instanceof Integer index ? index : literal.value().toString();
      return of(extract.child(), variables)
          .map(inner -> new Input(ListUtils.union(inner.steps, List.of(step)), inner.named, null));
    }
    return Optional.empty();
  }

  /** The path that dots spell. */
  static Input ofDotted(String path) {
    List<Object> steps =
        List.copyOf(JavaConverters.seqAsJavaList(UnresolvedAttribute.parseAttributeName(path)));
    return new Input(steps, steps.size(), null);
  }

  String field() {
    return Layout.fold(steps.get(0).toString());
  }

  String path() {
    return steps.stream()
        .map(step -> step instanceof Integer ? "[" + step + "]" : "." + step)
        .collect(Collectors.joining())
        .substring(1);
  }

  /** The value; null if the record has no such field, though it has what would hold it. */
  @Nullable Typed read(Scope scope) {
    Typed at = scope.find(field());
    for (int i = 1; i < steps.size() && at != null; i++) {
      Typed next = step(at, steps.get(i));
      at = next == null && i >= named ? Typed.ABSENT : next;
    }
    return at;
  }

  /**
   * Digits that are cast to a decimal go as they were written, and an object can be cast to a map.
   */
  Typed forCast(Typed given) {
    if (castTo == null || given.type() != null) {
      return given;
    } else if (castTo instanceof MapType) {
      return given.value() instanceof Struct
          ? new Typed(given.value(), SparkTypes.toTable(castTo))
          : given;
    }
    Object value = given.value() instanceof Cell cell ? cell.inferred() : given.value();
    return value instanceof Numeral ? new Typed(value, Types.StringType.get()) : given;
  }

  private @Nullable Typed step(Typed from, Object step) {
    Object value = from.value();
    Type type = from.type() == null || Shape.isUnknown(from.type()) ? null : from.type();
    if (value instanceof Struct struct
        && step instanceof String name
        && (type == null || type.isStructType())) {
      Typed field = Typed.field(struct, Layout.fold(name));
      return field == null && type != null ? step(new Typed(null, type), step) : field;
    } else if (value instanceof List<?> || (type != null && type.isListType())) {
      return inList(
          (List<?>) (value instanceof List<?> ? value : null),
          type == null || !type.isListType() ? null : type.asListType().elementType(),
          step);
    } else if (type != null && type.isMapType()) {
      return new Typed(inMap(value, step.toString()), type.asMapType().valueType());
    } else if (value == null && type != null && type.isStructType()) {
      Types.NestedField field = type.asStructType().caseInsensitiveField(step.toString());
      return field == null ? null : new Typed(null, field.type());
    } else if (value == null) {
      return Typed.ABSENT;
    }
    throw new Misfit(
        Reject.Fault.EXPRESSION, path() + " cannot be read from " + Values.show(value));
  }

  /** A position picks an item, and a name picks that field of every item. */
  private Typed inList(@Nullable List<?> items, @Nullable Type element, Object step) {
    if (step instanceof Integer index) {
      return new Typed(
          items != null && index >= 0 && index < items.size() ? items.get(index) : null, element);
    }
    Function<@Nullable Object, Typed> field =
        item -> Objects.requireNonNullElse(step(new Typed(item, element), step), Typed.ABSENT);
    Type type = field.apply(null).type();
    return new Typed(
        items == null ? null : items.stream().map(item -> field.apply(item).value()).toList(),
        type == null ? null : Types.ListType.ofOptional(-1, type));
  }

  private static @Nullable Object inMap(@Nullable Object map, String key) {
    if (map instanceof Struct object) {
      int position = object.layout().names().indexOf(key);
      return position < 0 ? null : object.get(position);
    }
    return map instanceof Map<?, ?> entries
        ? entries.entrySet().stream()
            .filter(entry -> Values.text(entry.getKey()).equals(key))
            .findFirst()
            .map(Map.Entry::getValue)
            .orElse(null)
        : null;
  }
}
