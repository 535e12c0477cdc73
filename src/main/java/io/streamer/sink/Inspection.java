package io.streamer.sink;

import io.streamer.change.Log;
import io.streamer.change.Position;
import io.streamer.change.ReadFile;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.apache.iceberg.Table;
import org.apache.iceberg.catalog.Catalog;
import org.apache.iceberg.catalog.TableIdentifier;

/** A table as it stands now, read without Spark and without changing anything. */
public final class Inspection {
  private final TableHandle target;
  private final Checkpoint checkpoint;

  public Inspection(Catalog catalog, TableIdentifier id, Log log) {
    this.target = new TableHandle(catalog, id);
    target.refresh();
    this.checkpoint = Checkpoint.of(target, log::warn);
  }

  public boolean exists() {
    return target.exists();
  }

  /** Whether rows have given it its columns. */
  public boolean hasColumns() {
    return !TableShape.isOpen(target);
  }

  /** The table, which must exist. */
  public Table table() {
    return target.frozen();
  }

  /** The ids of the streams that have a position in it. */
  public Set<String> streams() {
    return checkpoint.streams().keySet();
  }

  public Position position(String stream) {
    return checkpoint.position(stream);
  }

  /** A stream's last batches, newest first. */
  public List<StoredBatch> batches(String stream, int most) {
    return exists()
        ? StoredBatch.snapshots(target.metadata(), stream)
            .limit(most)
            .map(snapshot -> StoredBatch.of(snapshot, target.metadata(), stream))
            .toList()
        : List.of();
  }

  /** The files that a stream has read, by path. */
  public Map<String, ReadFile> filesRead(String stream) {
    Companion files = FileLog.beside(target);
    files.refresh();
    if (!files.isWholeAt(checkpoint)) {
      throw FileLog.incomplete(files, target);
    }
    return FileLog.read(files, stream, checkpoint);
  }

  public RejectSummary rejects(List<String> streams) {
    return RejectSummary.of(target, checkpoint, streams);
  }

  public Optional<FileHealth> files() {
    return exists() ? Optional.of(FileHealth.of(target)) : Optional.empty();
  }
}
