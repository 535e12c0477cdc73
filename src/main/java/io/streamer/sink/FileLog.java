package io.streamer.sink;

import static org.apache.iceberg.types.Types.NestedField.optional;

import io.streamer.change.ReadFile;
import io.streamer.table.FileRows;
import io.streamer.table.StoredFile;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.apache.iceberg.DataFile;
import org.apache.iceberg.Table;
import org.apache.iceberg.expressions.Expressions;
import org.apache.iceberg.types.Types;
import org.apache.spark.unsafe.types.UTF8String;

/** The rows of {@code T__files}: one for each source file that a stream has read. */
final class FileLog {
  static final List<Types.NestedField> COLUMNS =
      Stream.concat(
              Stream.of(
                  optional(0, "path", Types.StringType.get()),
                  optional(0, "size", Types.LongType.get()),
                  optional(0, "modified_at", Types.TimestampType.withZone()),
                  optional(0, "records", Types.LongType.get())),
              Stamp.columns("read_at").stream())
          .toList();

  private FileLog() {}

  static List<DataFile> write(Companion log, List<ReadFile> files, Stamp stamp) {
    return log.write(
        files.stream()
            .map(
                file ->
                    stamp.row(
                        UTF8String.fromString(file.path()),
                        file.size(),
                        file.modified() * 1000,
                        file.records()))
            .iterator());
  }

  /** What one stream has read from the commit {@code since} on, by path. */
  static Map<String, ReadFile> read(Companion log, String stream, long since) {
    Map<String, ReadFile> files = new HashMap<>();
    if (log.handle().exists()) {
      Table table = log.handle().frozen();
      for (StoredFile file :
          StoredFile.plan(table.newScan().filter(Expressions.equal(Stamp.STREAM, stream)))) {
        FileRows.forEachLive(
            table,
            log.schemaOf(List.of()),
            file,
            (row, position) -> {
              if (row.getString(4).equals(stream) && row.getLong(5) >= since) {
                files.put(
                    row.getString(0),
                    new ReadFile(
                        row.getString(0), row.getLong(1), row.getLong(2) / 1000, row.getLong(3)));
              }
            });
      }
    }
    return files;
  }
}
