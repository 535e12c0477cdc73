package io.streamer.sink;

import io.streamer.change.table.FileRows;
import io.streamer.change.table.StoredFile;
import java.util.List;
import java.util.function.LongPredicate;
import org.apache.iceberg.DataFile;
import org.apache.iceberg.DeleteFile;
import org.apache.iceberg.Table;
import org.apache.iceberg.deletes.Deletes;
import org.apache.iceberg.deletes.PositionDeleteIndex;
import org.apache.iceberg.io.CloseableIterable;
import org.jspecify.annotations.Nullable;

/** The positions that delete files remove from a data file, through the cache. */
final class DeletedRows {
  private final Table table;
  private final FileCache cache;

  DeletedRows(Table table, FileCache cache) {
    this.table = table;
    this.cache = cache;
  }

  static PositionDeleteIndex newIndex() {
    return Deletes.toPositionIndex(CloseableIterable.empty());
  }

  /** A test of positions, which reads no delete file until it is first asked. */
  LongPredicate of(StoredFile file) {
    return new LongPredicate() {
      private PositionDeleteIndex @Nullable [] indexes;

      @Override
      public boolean test(long position) {
        if (indexes == null) {
          indexes =
              file.positionDeletes().stream()
                  .map(delete -> load(delete, file.data()))
                  .toArray(PositionDeleteIndex[]::new);
        }
        for (PositionDeleteIndex index : indexes) {
          if (index.isDeleted(position)) {
            return true;
          }
        }
        return false;
      }
    };
  }

  /** The positions in one delete file. The caller must not change them. */
  PositionDeleteIndex load(DeleteFile delete, DataFile data) {
    PositionDeleteIndex index =
        cache.get(StoredFile.id(delete), data.location(), PositionDeleteIndex.class);
    if (index == null) {
      index = FileRows.loader(table).loadPositionDeletes(List.of(delete), data.location());
      remember(delete, data, index);
    }
    return index;
  }

  void remember(DeleteFile delete, DataFile data, PositionDeleteIndex index) {
    cache.put(
        StoredFile.id(delete),
        data.location(),
        index,
        Math.min(2 * index.cardinality(), data.recordCount() / 8));
  }
}
