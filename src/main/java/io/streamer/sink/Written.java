package io.streamer.sink;

import io.streamer.change.Counts;
import io.streamer.change.Wire;
import io.streamer.change.table.StoredFile;
import java.io.Serializable;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.iceberg.CatalogUtil;
import org.apache.iceberg.ContentFile;
import org.apache.iceberg.DataFile;
import org.apache.iceberg.DeleteFile;
import org.apache.iceberg.RowDelta;
import org.apache.iceberg.TableMetadata;
import org.apache.iceberg.io.FileIO;
import org.apache.iceberg.util.ContentFileUtil;
import org.apache.spark.api.java.JavaRDD;

/**
 * The files that tasks wrote and those that they made obsolete. Tasks only describe; the driver
 * commits.
 *
 * @param unfilled how many changes asked to keep values of a row that was not there
 * @param ledger new files of the ledger; all others are of the table in hand
 */
record Written(
    List<DataFile> rows,
    List<DeleteFile> deletes,
    List<DataFile> removedRows,
    List<DeleteFile> removedDeletes,
    List<DataFile> ledger,
    Counts counts,
    long unfilled)
    implements Serializable {

  static final Written NOTHING = rows(List.of(), Counts.NONE);

  static Written rows(List<DataFile> rows, Counts counts) {
    return new Written(rows, List.of(), List.of(), List.of(), List.of(), counts, 0);
  }

  static Written removing(List<StoredFile> files) {
    return new Written(
        List.of(),
        List.of(),
        files.stream().map(StoredFile::data).toList(),
        all(files, StoredFile::ownDeletes),
        List.of(),
        Counts.NONE,
        0);
  }

  static Written sum(List<Written> parts) {
    return new Written(
        all(parts, Written::rows),
        all(parts, Written::deletes),
        all(parts, Written::removedRows),
        all(parts, Written::removedDeletes),
        all(parts, Written::ledger),
        parts.stream().map(Written::counts).reduce(Counts.NONE, Counts::plus),
        parts.stream().mapToLong(Written::unfilled).sum());
  }

  /** Runs the tasks, whose results are {@linkplain Wire packed}. */
  static Written collect(JavaRDD<byte[]> results) {
    return sum(results.collect().stream().map(bytes -> Wire.unpack(bytes, Written.class)).toList());
  }

  boolean onlyAdds() {
    return deletes.isEmpty() && removedRows.isEmpty();
  }

  /** Fills in a row delta, with the validations of a serializable MERGE that read {@code base}. */
  RowDelta addTo(RowDelta delta, TableMetadata base) {
    rows.forEach(delta::addRows);
    deletes.forEach(delta::addDeletes);
    removedRows.forEach(delta::removeRows);
    removedDeletes.forEach(delta::removeDeletes);
    if (base.currentSnapshot() != null) {
      delta.validateFromSnapshot(base.currentSnapshot().snapshotId());
    }
    return delta
        .validateDataFilesExist(
            deletes.stream()
                .map(ContentFileUtil::referencedDataFileLocation)
                .map(Objects::requireNonNull)
                .toList())
        .validateDeletedFiles()
        .validateNoConflictingDataFiles()
        .validateNoConflictingDeleteFiles();
  }

  /** Deletes the new files of the table in hand, once it is certain that no commit has them. */
  void deleteFiles(FileIO io) {
    CatalogUtil.deleteFiles(io, newFiles().collect(Collectors.toSet()), "uncommitted");
  }

  /** The locations of the new files of the table in hand. */
  Stream<String> newFiles() {
    return Stream.concat(rows.stream(), deletes.stream()).map(ContentFile::location);
  }

  private static <P, T> List<T> all(List<P> parts, Function<P, List<T>> items) {
    return parts.stream().flatMap(part -> items.apply(part).stream()).toList();
  }
}
