package io.streamer.sink;

import static java.util.Objects.requireNonNull;

import io.streamer.change.Counts;
import io.streamer.change.Wire;
import io.streamer.change.table.FileRows;
import io.streamer.change.table.StoredFile;
import java.io.Serializable;
import java.util.List;
import java.util.function.UnaryOperator;
import org.apache.iceberg.DataFile;
import org.apache.iceberg.MetadataColumns;
import org.apache.iceberg.Schema;
import org.apache.iceberg.Table;
import org.apache.iceberg.TableUtil;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.catalyst.InternalRow;

/** Copies the live rows of data files into new ones, leaving some out. */
final class Rewriter {
  /** Chooses rows, each given with its position in its file. */
  interface Keep extends Serializable {
    boolean test(InternalRow row, long position);
  }

  private Rewriter() {}

  /** Rewrites each group of files, which must share a partition, in a task of its own. */
  static Written rewrite(
      JavaSparkContext spark, TableHandle handle, List<List<StoredFile>> groups, Keep keep) {
    return rewrite(spark, handle, groups, handle.metadata().schema(), keep);
  }

  /** The same, giving the rows the field ids and types of {@code as}, by position. */
  static Written rewrite(
      JavaSparkContext spark,
      TableHandle handle,
      List<List<StoredFile>> groups,
      Schema as,
      Keep keep) {
    if (groups.isEmpty()) {
      return Written.NOTHING;
    }
    List<byte[]> packed =
        groups.stream().map(group -> Wire.pack(group.toArray(StoredFile[]::new))).toList();
    try (SharedTable table = new SharedTable(spark, handle, handle.metadata().schema())) {
      return Written.collect(
          spark
              .parallelize(packed, packed.size())
              .map(
                  group ->
                      Wire.pack(
                          rewrite(
                              table, List.of(Wire.unpack(group, StoredFile[].class)), as, keep))));
    }
  }

  static Written rewrite(SharedTable shared, List<StoredFile> files, Schema as, Keep keep) {
    Table table = shared.table();
    // A row that only moves keeps its identity.
    UnaryOperator<Schema> withLineage =
        TableUtil.supportsRowLineage(table)
            ? MetadataColumns::schemaWithRowLineage
            : UnaryOperator.identity();
    Schema schema = withLineage.apply(shared.schema());
    DataFile first = files.get(0).data();
    List<DataFile> rows =
        new RowWriter(table, withLineage.apply(as))
            .write(
                requireNonNull(table.specs().get(first.specId())),
                first.partition(),
                out -> {
                  for (StoredFile file : files) {
                    FileRows.forEachLive(
                        table,
                        schema,
                        file,
                        (row, position) -> {
                          if (keep.test(row, position)) {
                            out.accept(row);
                          }
                        });
                  }
                });
    return Written.sum(List.of(Written.rows(rows, Counts.NONE), Written.removing(files)));
  }
}
