package io.streamer.sink;

import static org.apache.spark.sql.functions.col;

import io.streamer.change.table.StoredFile;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.apache.iceberg.DataFile;
import org.apache.iceberg.Schema;
import org.apache.iceberg.TableMetadata;
import org.apache.iceberg.types.Conversions;
import org.apache.iceberg.types.Types;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.expressions.Window;
import org.apache.spark.sql.expressions.WindowSpec;
import org.apache.spark.sql.functions;

/**
 * Removes the ledger's rows that can no longer decide anything: deletes past their retention, and
 * entries that were superseded before the oldest commit that the target can be rolled back to.
 *
 * <p>This needs all of a key's rows together, so it rewrites the whole ledger. It runs when the
 * ledger has doubled, which keeps its cost for each row constant.
 */
final class LedgerTrim {
  /** When the ledger was last trimmed, and how many rows that left, as {@code MILLIS:ROWS}. */
  static final String LAST = "streamer.ledger.trimmed";

  private static final long MIN_ROWS = 200_000;
  private static final long ROWS_PER_TASK = 2_000_000;

  private LedgerTrim() {}

  static boolean isDue(TableMetadata ledger, List<StoredFile> files, Duration retention) {
    String[] last = ledger.property(LAST, "0:0").split(":", -1);
    long now = System.currentTimeMillis();
    int time = ledger.schema().findField(Ledger.TIME).fieldId();
    boolean hasOldRows =
        files.stream()
            .map(file -> file.data().lowerBounds())
            .anyMatch(
                bounds ->
                    bounds == null
                        || !bounds.containsKey(time)
                        || Conversions.<Long>fromByteBuffer(Types.LongType.get(), bounds.get(time))
                                / 1000
                            < now - retention.toMillis());
    return rows(files) > Math.max(MIN_ROWS, 2 * Long.parseLong(last[1]))
        || (hasOldRows && now - Long.parseLong(last[0]) > retention.toMillis() / 10);
  }

  /** Writes the rows that stay; commits up to {@code horizon} can no longer be rolled back. */
  static Written trim(
      SparkSession spark,
      TableHandle ledger,
      List<StoredFile> files,
      long horizon,
      Duration retention) {
    Schema schema = ledger.metadata().schema();
    Column[] key = columns(schema, Ledger.KEY_PREFIX);
    Column number = col(Stamp.NUMBER);
    Column deleted = col(Ledger.DELETED);
    Column settled =
        ledger.metadata().propertyAsBoolean(Ledger.KEEPS_EVERY_DELETE, false)
            ? functions.lit(false)
            : number.leq(horizon);
    // A delete is written only when it raises its key's value, so the newest is also the greatest.
    // Streams may order by different fields, so none supersedes another's entries.
    WindowSpec ofKey =
        Window.partitionBy(
            Stream.concat(Arrays.stream(key), Stream.of(col(Stamp.STREAM))).toArray(Column[]::new));
    Column newestDelete = functions.max(functions.when(settled.and(deleted), number)).over(ofKey);
    Column newest = functions.max(functions.when(settled, number)).over(ofKey);
    Column expired =
        deleted.and(
            functions
                .unix_millis(col(Ledger.TIME))
                .lt(System.currentTimeMillis() - retention.toMillis()));
    Dataset<Row> kept =
        ScanLocator.rows(spark, ledger.frozen())
            .repartition(
                (int)
                    Math.max(
                        Math.min(spark.sparkContext().defaultParallelism(), rows(files) / MIN_ROWS),
                        rows(files) / ROWS_PER_TASK + 1),
                key)
            .withColumn(
                "_decides", number.geq(functions.when(deleted, newestDelete).otherwise(newest)))
            .filter(functions.not(expired).and(functions.not(settled).or(col("_decides"))))
            .drop("_decides");
    try (SharedTable table =
        new SharedTable(JavaSparkContext.fromSparkContext(spark.sparkContext()), ledger, schema)) {
      Written written = table.writeAll(kept.queryExecution().toRdd().toJavaRDD());
      return Written.sum(List.of(written, Written.removing(files)));
    }
  }

  static String record(Written trimmed) {
    return System.currentTimeMillis()
        + ":"
        + trimmed.rows().stream().mapToLong(DataFile::recordCount).sum();
  }

  private static long rows(List<StoredFile> files) {
    return files.stream().mapToLong(file -> file.data().recordCount()).sum();
  }

  private static Column[] columns(Schema schema, String prefix) {
    return schema.columns().stream()
        .map(Types.NestedField::name)
        .filter(name -> name.startsWith(prefix))
        .map(name -> col(ScanLocator.quote(name)))
        .toArray(Column[]::new);
  }
}
