package io.streamer.sink;

import io.streamer.change.Counts;
import io.streamer.change.Wire;
import java.io.Serializable;
import java.util.List;
import java.util.function.BiConsumer;
import org.apache.iceberg.DataFile;
import org.apache.iceberg.Schema;
import org.apache.iceberg.Table;
import org.apache.iceberg.spark.source.SerializableTableWithSize;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.broadcast.Broadcast;
import org.apache.spark.sql.catalyst.InternalRow;

/** A table and the schema of the rows in hand, sent to the executors once for all their tasks. */
final class SharedTable implements Serializable, AutoCloseable {
  private static final long serialVersionUID = 1L;

  private final Broadcast<Table> table;
  private final Schema schema;

  SharedTable(JavaSparkContext spark, TableHandle handle, Schema schema) {
    this.table = spark.broadcast(SerializableTableWithSize.copyOf(handle.table()));
    this.schema = schema;
  }

  Table table() {
    return table.value();
  }

  Schema schema() {
    return schema;
  }

  /** Writes rows into a table that has no partitions. */
  Written writeAll(JavaRDD<InternalRow> rows) {
    return Written.collect(
        rows.mapPartitions(
            some ->
                List.of(
                        Wire.pack(
                            Written.rows(
                                new RowWriter(table(), schema).writeAll(some), Counts.NONE)))
                    .iterator()));
  }

  /** Writes the rows of a batch, telling {@code written} each file with its rows in order. */
  List<DataFile> write(List<InternalRow> rows, BiConsumer<DataFile, List<InternalRow>> written) {
    return new RowWriter(
            table(), schema, QuickParquet.properties(table().properties(), schema, rows))
        .write(rows, written);
  }

  @Override
  public void close() {
    table.destroy(false);
  }
}
