package io.streamer.sink;

import io.streamer.change.Counts;
import io.streamer.change.Entry;
import io.streamer.change.Shape;
import io.streamer.change.Wire;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.List;
import org.apache.iceberg.DataFile;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.sql.catalyst.InternalRow;

/** Writes blocks of rows into new files, as they are. */
final class Appender {
  /** A task holds this much in memory, to write each partition's rows together. */
  private static final long CHUNK_BYTES = 64 << 20;

  /** Writes some of a task's rows. */
  interface Writer extends Serializable {
    List<DataFile> write(List<InternalRow> rows);
  }

  private Appender() {}

  static List<DataFile> append(JavaRDD<byte[]> blocks, Shape shape, Writer writer) {
    int columns = shape.row().fields().size();
    return Written.collect(
            blocks.mapPartitions(
                some -> {
                  List<byte[]> results = new ArrayList<>();
                  while (some.hasNext()) {
                    List<InternalRow> rows = new ArrayList<>();
                    for (long bytes = 0; bytes < CHUNK_BYTES && some.hasNext(); ) {
                      byte[] block = some.next();
                      Entry.forEach(block, entry -> rows.add(entry.row(columns)));
                      bytes += block.length;
                    }
                    results.add(Wire.pack(Written.rows(writer.write(rows), Counts.NONE)));
                  }
                  return results.iterator();
                }))
        .rows();
  }
}
