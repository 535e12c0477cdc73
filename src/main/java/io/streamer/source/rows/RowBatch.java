package io.streamer.source.rows;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.streamer.change.Origin;
import io.streamer.change.Position;
import io.streamer.change.Progress;
import io.streamer.format.Decoding;
import io.streamer.format.Raw;
import io.streamer.format.value.Layout;
import io.streamer.format.value.SparkTypes;
import io.streamer.format.value.SparkValues;
import io.streamer.format.value.Values;
import io.streamer.source.Batch;
import io.streamer.source.PartReader;
import io.streamer.source.PartReport;
import java.util.Collections;
import java.util.List;
import org.apache.iceberg.types.Types;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructType;

/**
 * The rows of a {@code Dataset}. Their types only suggest columns: each value must fit the table
 * exactly.
 */
public record RowBatch(Dataset<Row> rows, String name) implements Batch {

  @Override
  public JavaRDD<PartReader> read(Decoding decoding) {
    StructType type = rows.schema();
    Origin origin = Origin.ofFile(name, -1);
    return rows.queryExecution()
        .toRdd()
        .toJavaRDD()
        .mapPartitions(
            some -> {
              List<Types.NestedField> fields = SparkTypes.toTable(type).asStructType().fields();
              SparkValues reader =
                  SparkValues.of(
                      type,
                      Layout.partial(
                          fields.stream().map(Types.NestedField::name).toList(),
                          Collections.nCopies(fields.size(), null),
                          fields.stream().map(Types.NestedField::type).toList()));
              return List.of(
                      PartReader.of(
                          some,
                          (row, out) -> {
                            Object record = reader.decode(row);
                            out.record(
                                record,
                                new Raw(
                                    origin, () -> Values.json(record).getBytes(UTF_8), null, null));
                          }))
                  .iterator();
            });
  }

  @Override
  public Progress progress(List<PartReport> reports) {
    return new Progress(Position.START.source(), List.of(), 0, "");
  }
}
