package io.streamer.source.jdbc;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.streamer.change.Position;
import io.streamer.change.Progress;
import io.streamer.change.ReadFile;
import io.streamer.config.PipelineSettings;
import io.streamer.config.ResetGoal;
import io.streamer.config.SettingsException;
import io.streamer.config.SourceConfig;
import io.streamer.source.Batch;
import io.streamer.source.Move;
import io.streamer.source.Reading;
import io.streamer.source.Source;
import io.streamer.source.rows.RowBatch;
import java.sql.SQLException;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.types.StructField;
import org.jspecify.annotations.Nullable;

/**
 * A table or a query in a database: read once, in full for each batch of a sync, or by a rising
 * column. Stored as {@code {"jdbc": BOUNDARY}}, which is empty without such a column.
 */
public final class DatabaseSource implements Source {
  private static final String FIELD = "jdbc";
  private static final ObjectMapper JSON = new ObjectMapper();

  private final SourceConfig.Database config;
  private final SparkSession spark;
  private final Reading reading;
  private JsonNode position = Position.START.source();
  private boolean ran;
  private @Nullable Dataset<Row> held;

  public DatabaseSource(SourceConfig.Database config, SparkSession spark, Reading reading) {
    this.config = config;
    this.spark = spark;
    this.reading = reading;
  }

  @Override
  public void seek(JsonNode stored, Supplier<Map<String, ReadFile>> filesRead) {
    position = stored;
  }

  @Override
  public Optional<Batch> plan() {
    close();
    String incremental = config.incrementalColumn();
    if ((reading.once() && ran)
        || (incremental == null && !reading.whole() && position.has(FIELD))) {
      return Optional.empty();
    }
    try {
      Relation relation = new Relation(spark, config);
      return incremental == null
          ? Optional.of(batch(hold(divided(relation, "1 = 1")), JSON.createObjectNode()))
          : increment(relation, relation.require(incremental, PipelineSettings.INCREMENTAL_COLUMN));
    } catch (Exception e) {
      throw Databases.translate(e, config.connection());
    }
  }

  @Override
  public void committed(Progress progress) {
    position = progress.source();
    ran = true;
    close();
  }

  @Override
  public Move reset(ResetGoal goal) {
    return Move.toStart(goal, "All rows of the database's table will be read again.");
  }

  @Override
  public void close() {
    if (held != null
        && held.logicalPlan() instanceof org.apache.spark.sql.execution.LogicalRDD rows) {
      rows.rdd().unpersist(false);
    }
    held = null;
  }

  private Optional<Batch> increment(Relation relation, StructField field)
      throws SQLException, JsonProcessingException {
    Boundary last =
        position.path(FIELD).isEmpty()
            ? null
            : JSON.treeToValue(position.get(FIELD), Boundary.class);
    if (last != null && !last.column().equalsIgnoreCase(field.name())) {
      throw new SettingsException(
          PipelineSettings.INCREMENTAL_COLUMN
              + " was "
              + last.column()
              + " when the position was stored. Restore it, or run reset --to earliest.");
    }
    // Asked first, so that a row which is written while the parts are read falls on the boundary or
    // beyond it.
    Relation.Range range = relation.range(field).orElse(null);
    Column value = Relation.column(field);
    if (range == null) {
      Dataset<Row> undated =
          position.has(FIELD) ? null : hold(divided(relation, relation.isNull(field)));
      return undated == null || undated.isEmpty()
          ? Optional.empty()
          : Optional.of(batch(undated, JSON.createObjectNode()));
    }
    String within = relation.compare(field, "<=", range.greatest());
    Dataset<Row> read;
    Dataset<Row> fresh;
    if (last == null) {
      read =
          hold(
              divided(
                  relation,
                  position.has(FIELD) ? within : within + " OR " + relation.isNull(field)));
      fresh = read;
    } else {
      org.apache.spark.sql.catalyst.expressions.Literal from =
          Relation.parse(last.value(), field.dataType());
      read = hold(relation.where(within + " AND " + relation.compare(field, ">=", from)));
      fresh =
          last.unread(read.filter(value.equalTo(new Column(from))), reading.repeatsHarm())
              .union(read.filter(value.gt(new Column(from))));
    }
    return fresh.isEmpty()
        ? Optional.empty()
        : Optional.of(
            batch(
                fresh.orderBy(value),
                JSON.valueToTree(Boundary.at(range.greatest(), field, read))));
  }

  private Dataset<Row> divided(Relation relation, String condition) throws SQLException {
    Optional<StructField> field =
        config.partitionColumn() != null
            ? Optional.of(
                relation.require(config.partitionColumn(), PipelineSettings.PARTITION_COLUMN))
            : Stream.concat(
                    reading.keyFields().stream(), Stream.ofNullable(config.incrementalColumn()))
                .map(relation::ordered)
                .flatMap(Optional::stream)
                .findFirst();
    return field.isPresent() ? relation.where(condition, field.get()) : relation.where(condition);
  }

  /** The database would give other rows if a batch were read again, so the executors keep them. */
  private Dataset<Row> hold(Dataset<Row> rows) {
    held = rows.localCheckpoint();
    return held;
  }

  private Batch batch(Dataset<Row> rows, JsonNode boundary) {
    return RowBatch.of(
        rows,
        true,
        config.from().startsWith("(") ? "the database's query" : config.from(),
        JSON.createObjectNode().set(FIELD, boundary));
  }
}
