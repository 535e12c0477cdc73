package io.streamer.transform;

/** One of the user's steps, found by its name and opened. For one thread. */
final class OpenStep implements AutoCloseable {
  private final Step step;
  private final StructType columns;
  private final SparkValues reader;
  private final scala.Function1<Object, Object> toInternal;

  OpenStep(TransformConfig.Step config) {
    try {
      this.step = find(config.name());
      this.columns = step.open(config.options());
      this.reader = SparkValues.of(columns);
    } catch (IllegalArgumentException | ServiceConfigurationError | Misfit e) {
      throw new SettingsException("The step " + config.name() + " in " + Settings.STEPS + " cannot start: " + Failures.reason(e) + ".", e);
    }
    this.toInternal = CatalystTypeConverters.createToCatalystConverter(columns);
  }

  String setting() {
    return Settings.STEPS + " (" + step.name() + ")";
  }

  Types.StructType columns() {
    return SparkTypes.toTable(columns).asStructType();
  }

  /**
   * The step's values for a row.
   *
   * @throws Misfit if it fails
   */
  Struct apply(Row row) {
    try {
      Row result = step.apply(row);
      if (result == null || result.size() != columns.size()) {
        throw new IllegalStateException("it must return a value for each of " + Arrays.toString(columns.names()));
      }
      return (Struct) reader.decode(toInternal.apply(result));
    } catch (Exception e) {
      throw new Misfit(Reject.Fault.EXPRESSION, Failures.reason(e));
    }
  }

  @Override
  public void close() {
    step.close();
  }

  private static Step find(String name) {
    List<Step> steps = ServiceLoader.load(Step.class).stream().map(ServiceLoader.Provider::get).toList();
    return steps.stream().filter(candidate -> candidate.name().equalsIgnoreCase(name)).findFirst().orElseThrow(() -> new IllegalArgumentException(
        "no step on the class path has that name" + (steps.isEmpty() ? "" : ", only " + steps.stream().map(Step::name).toList()) + "; add its jar to STREAMER_CLASSPATH, or to spark-submit's --jars"));
  }
}
