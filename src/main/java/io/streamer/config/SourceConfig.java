package io.streamer.config;

/** Where changes come from. */
public sealed interface SourceConfig {

  /** The kinds of source. */
  enum Kind { KAFKA, DFS, TABLE, SQL, JDBC }

  /** Where a first run starts in a topic. */
  enum Start { EARLIEST, LATEST }

  /** What a job does when Kafka has lost offsets that it has not read. */
  enum OnLoss { FAIL, SKIP }

  Caps caps();

  /** The one day to read, if the job reprocesses one. */
  default @Nullable Day day() {
    return null;
  }

  /** Caps on one batch. */
  record Caps(int records, int files, long bytes) {}

  /**
   * A day to reprocess.
   *
   * @param field the column or the folders that say which day a record is of
   */
  record Day(String field, Function<ZoneId, LocalDate> date) {}

  /**
   * Files under a path.
   *
   * @param divisible false if each file needs a task to itself, which alone knows its records' lines as it reads
   */
  record Dfs(String path, Caps caps, boolean divisible, @Nullable Day day) implements SourceConfig {}

  /** Kafka topics. */
  record Kafka(List<String> topics, KafkaClient client, Start start, OnLoss onLoss, @Nullable String group, Caps caps) implements SourceConfig {}

  /** The changes of an Iceberg table. */
  record Changelog(List<String> name, Caps caps, @Nullable Day day) implements SourceConfig {}

  /** A query over tables. */
  record Query(String text, Caps caps) implements SourceConfig {}

  /**
   * A table or a query in a database.
   *
   * @param from what follows FROM, in the database's own SQL
   */
  record Database(JdbcConnection connection, String from, @Nullable String incrementalColumn, @Nullable String partitionColumn, @Nullable Integer partitions, Caps caps) implements SourceConfig {}

  /** Reads the source's settings, noting what is missing in {@code values}. */
  static SourceConfig read(SettingValues values, TransformConfig transform) {
    Caps caps = new Caps(values.get(Settings.MAX_RECORDS), values.get(Settings.MAX_FILES), values.get(Settings.MAX_BYTES));
    if (values.isWrong(Settings.SOURCE_TYPE)) {
      return new Dfs("", caps, true, null);
    }
    Kind kind = values.get(Settings.SOURCE_TYPE);
    Day day = day(values, kind);
    return switch (kind) {
      case DFS -> {
        values.require(Settings.INPUT_PATH, " to read files");
        yield new Dfs(values.find(Settings.INPUT_PATH, ""), caps, !transform.readsLines(), day);
      }
      case TABLE -> {
        values.require(Settings.SOURCE_TABLE, " to read a table");
        yield new Changelog(TargetConfig.qualified(values, Settings.SOURCE_TABLE), caps, day);
      }
      case SQL -> {
        values.require(Settings.QUERY, " to read a query");
        yield new Query(values.find(Settings.QUERY, ""), caps);
      }
      case JDBC -> database(values, caps);
      case KAFKA -> kafka(values, caps);
    };
  }

  private static @Nullable Day day(SettingValues values, Kind kind) {
    String field = values.find(Settings.DATE_FIELD);
    Function<ZoneId, LocalDate> date = values.find(Settings.PROCESS_DATE);
    if (field != null && kind != Kind.TABLE && kind != Kind.DFS) {
      values.refuse(Settings.DATE_FIELD, "is for a source of the type table or dfs.");
    } else if (field != null && date != null && values.get(Settings.OPERATION) == MergeConfig.Operation.SYNC) {
      values.refuse(Settings.PROCESS_DATE, "does not go with sync, which would remove the rows of all other days.");
    }
    return field == null || date == null ? null : new Day(field, date);
  }

  private static Database database(SettingValues values, Caps caps) {
    values.require(Settings.JDBC_URL, " to read a database");
    String query = values.find(Settings.JDBC_QUERY);
    if (values.has(Settings.JDBC_TABLE) == (query != null)) {
      values.refuse(Settings.JDBC_TABLE, "or " + Settings.JDBC_QUERY + " is required to read a database, but not both.");
    }
    if (values.has(Settings.INCREMENTAL_COLUMN) && values.get(Settings.OPERATION) == MergeConfig.Operation.SYNC) {
      values.refuse(Settings.INCREMENTAL_COLUMN, "does not go with sync, which needs a full read.");
    }
    return new Database(JdbcConnection.read(values, Settings.JDBC_URL, Settings.JDBC_USER, Settings.JDBC_PASSWORD),
        query == null ? values.find(Settings.JDBC_TABLE, "") : "(" + query.replaceFirst(";\\s*$", "") + "\n) query",
        values.find(Settings.INCREMENTAL_COLUMN), values.find(Settings.PARTITION_COLUMN), values.find(Settings.PARTITIONS), caps);
  }

  private static Kafka kafka(SettingValues values, Caps caps) {
    String purpose = " to read Kafka" + Map.of(Settings.INPUT_PATH, "; for files, add --source-type dfs", Settings.SOURCE_TABLE, "; for a table, add --source-type table",
        Settings.QUERY, "; for a query, add --source-type sql", Settings.JDBC_URL, "; for a database, add --source-type jdbc")
        .entrySet().stream().filter(hint -> values.has(hint.getKey())).map(Map.Entry::getValue).sorted().findFirst().orElse("");
    values.require(Settings.TOPICS, purpose);
    if (values.get(Settings.OPERATION) == MergeConfig.Operation.SYNC) {
      values.refuse(Settings.OPERATION, "is sync, which needs a source that can be read in full, and Kafka cannot.");
    }
    return new Kafka(values.find(Settings.TOPICS, List.of()), KafkaClient.read(values, purpose), values.get(Settings.START), values.get(Settings.ON_LOSS), values.find(Settings.GROUP), caps);
  }
}
