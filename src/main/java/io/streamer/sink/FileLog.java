package io.streamer.sink;

import static org.apache.iceberg.types.Types.NestedField.optional;

import io.streamer.change.DataException;
import io.streamer.change.ReadFile;
import io.streamer.change.table.FileRows;
import io.streamer.change.table.StoredFile;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.apache.iceberg.DataFile;
import org.apache.iceberg.types.Types;
import org.apache.spark.unsafe.types.UTF8String;

/** The rows of {@code T__files}: one for each source file that a stream has read. */
final class FileLog {
  private static final List<Types.NestedField> COLUMNS =
      Stream.concat(
              Stream.of(
                  optional(0, "path", Types.StringType.get()),
                  optional(0, "size", Types.LongType.get()),
                  optional(0, "modified_at", Types.TimestampType.withZone()),
                  optional(0, "records", Types.LongType.get())),
              Stamp.columns("read_at").stream())
          .toList();

  private FileLog() {}

  static Companion beside(TableHandle target) {
    return new Companion("files", target, COLUMNS);
  }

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

  static DataException incomplete(Companion log, TableHandle target) {
    return new DataException(
        log.handle()
            + " is missing or lacks entries, so it is unknown which files "
            + target
            + " has read. If the table was renamed, rename its companions to match. If a rollback was undone, roll back again. Otherwise drop the table, to read them all anew.");
  }

  /** The files that count as read by one stream at a checkpoint, by path. */
  static Map<String, ReadFile> read(Companion log, String stream, Checkpoint checkpoint) {
    Map<String, ReadFile> files = new HashMap<>();
    long since = checkpoint.position(stream).resetAt();
    for (StoredFile file : log.filesAt(checkpoint, List.of(stream))) {
      FileRows.forEachLive(
          log.handle().frozen(),
          log.schemaOf(List.of()),
          file,
          (row, position) -> {
            long commit = row.getLong(5);
            if (row.getString(4).equals(stream)
                && commit >= since
                && commit <= checkpoint.number()) {
              files.put(
                  row.getString(0),
                  new ReadFile(
                      row.getString(0), row.getLong(1), row.getLong(2) / 1000, row.getLong(3)));
            }
          });
    }
    return files;
  }
}
