package io.streamer.source.jdbc;

import org.apache.spark.sql.catalyst.expressions.Literal$;

import org.apache.spark.sql.catalyst.expressions.Literal;

import java.sql.SQLException;

/** A table or a query in a database, as Spark reads it. Filters on it are run by the database. */
final class Relation {
  private static final int MAX_DEFAULT_PARTS = 8;

  private final SparkSession spark;
  private final SourceConfig.Database config;
  private final Dataset<Row> rows;

  /** The least and the greatest value of a column. */
  record Range(Literal least, Literal greatest) {}

  Relation(SparkSession spark, SourceConfig.Database config) throws SQLException {
    this.spark = spark;
    this.config = config;
    this.rows = load(config.from());
  }

  Dataset<Row> rows() {
    return rows;
  }

  static Column column(StructField field) {
    return col(Query.quote(List.of(field.name())));
  }

  /** The column that a setting names, which must hold numbers or times. */
  StructField require(String name, Setting<?> setting) {
    return ordered(name).orElseThrow(() -> new SettingsException(setting + " names " + name + ", which is not a column of numbers or times in the source."
        + (find(name).isPresent() ? "" : Spelling.suggest(name, List.of(rows.columns())))));
  }

  /** The column of this name, if it holds numbers or times. */
  Optional<StructField> ordered(String name) {
    return find(name).filter(field -> field.dataType() instanceof IntegralType || field.dataType() instanceof DecimalType || field.dataType() instanceof DatetimeType);
  }

  /** Empty if the column has no values. */
  Optional<Range> range(StructField field) throws SQLException {
    String name = org.apache.spark.sql.jdbc.JdbcDialects.get(config.connection().url()).quoteIdentifier(field.name());
    InternalRow bounds = load("(SELECT min(" + name + ") AS low, max(" + name + ") AS high FROM " + config.from() + ") bounds")
        .select(Arrays.stream(new String[] {"low", "high"}).map(bound -> col(bound).cast(field.dataType())).toArray(Column[]::new)).queryExecution().executedPlan().executeCollect()[0];
    return bounds.isNullAt(0) ? Optional.empty()
        : Optional.of(new Range(new Literal(bounds.get(0, field.dataType()), field.dataType()), new Literal(bounds.get(1, field.dataType()), field.dataType())));
  }

  /** All rows, in a task for each of several even ranges of a column. */
  Dataset<Row> dividedBy(StructField field) throws SQLException {
    Range range = range(field).orElse(null);
    int parts = Objects.requireNonNullElse(config.partitions(), Math.min(MAX_DEFAULT_PARTS, spark.sparkContext().defaultParallelism()));
    if (range == null || parts == 1 || range.least.equals(range.greatest)) {
      return rows;
    }
    Column value = column(field);
    List<Column> starts = IntStream.range(1, parts).mapToObj(part -> between(range, (double) part / parts)).distinct().map(Column::new).toList();
    Dataset<Row> all = rows.filter(value.lt(starts.get(0)).or(value.isNull()));
    for (int i = 0; i < starts.size(); i++) {
      all = all.union(rows.filter(i + 1 < starts.size() ? value.geq(starts.get(i)).and(value.lt(starts.get(i + 1))) : value.geq(starts.get(i))));
    }
    return all;
  }

  private static Literal between(Range range, double share) {
    DataType type = range.least.dataType();
    ToDoubleFunction<Object> number = value -> value instanceof Decimal decimal ? decimal.toDouble() : ((Number) value).doubleValue();
    long at = Math.round(number.applyAsDouble(range.least.value()) * (1 - share) + number.applyAsDouble(range.greatest.value()) * share);
    Object value = range.least.value();
    if (value instanceof Decimal) {
      return Literal$.MODULE$.apply(Decimal.apply(at));
    }
    return type instanceof IntegralType ? new Literal(at, DataTypes.LongType) : new Literal(value instanceof Integer ? (Object) (int) at : (Object) at, type);
  }

  private Optional<StructField> find(String name) {
    return Arrays.stream(rows.schema().fields()).filter(field -> field.name().equalsIgnoreCase(name)).findFirst();
  }

  private Dataset<Row> load(String from) throws SQLException {
    Properties properties = config.connection().credentials();
    properties.putAll(Map.of("driver", config.connection().driver().getClass().getName(), "fetchsize", "10000", "preferTimestampNTZ", "true"));
    return spark.read().jdbc(config.connection().url(), from, properties);
  }
}
