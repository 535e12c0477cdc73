package io.streamer.source.iceberg;

/** One day of a table's present rows, once. */
public final class DaySource implements Source {
  private final SourceConfig.Changelog config;
  private final SourceConfig.Day day;
  private final SparkSession spark;
  private final ZoneId zone;
  private boolean done;

  public DaySource(SourceConfig.Changelog config, SourceConfig.Day day, SparkSession spark, ZoneId zone) {
    this.config = config;
    this.day = day;
    this.spark = spark;
    this.zone = zone;
  }

  @Override
  public void seek(JsonNode position, Supplier<Map<String, ReadFile>> filesRead) {}

  @Override
  public Optional<Batch> plan() {
    if (done) {
      return Optional.empty();
    }
    Dataset<Row> rows = Query.open(spark, config).rows();
    String name = String.join(".", config.name());
    StructField field = Arrays.stream(rows.schema().fields()).filter(column -> column.name().equalsIgnoreCase(day.field())).findFirst()
        .orElseThrow(() -> new SettingsException(Settings.DATE_FIELD + " names " + day.field() + ", which is not a column of " + name + "." + Spelling.suggest(day.field(), List.of(rows.columns()))));
    if (!(field.dataType() instanceof DatetimeType || field.dataType() instanceof StringType)) {
      throw new SettingsException(Settings.DATE_FIELD + " names " + day.field() + ", which holds " + field.dataType().simpleString() + ", not dates or times.");
    }
    LocalDate date = day.date().apply(zone);
    Column value = col(Query.quote(List.of(field.name())));
    // A range lets Iceberg skip partitions and files.
    Column onThatDay = field.dataType() instanceof StringType ? functions.to_date(value).equalTo(date)
        : value.geq(functions.lit(date).cast(field.dataType())).and(value.lt(functions.lit(date.plusDays(1)).cast(field.dataType())));
    return Optional.of(RowBatch.of(rows.filter(onThatDay), true, name, JsonNodeFactory.instance.objectNode().put("day", date.toString())));
  }

  @Override
  public void committed(Progress progress) {
    done = true;
  }
}
