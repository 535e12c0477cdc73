package io.streamer.sink;

import io.streamer.change.Entry;
import java.io.Serializable;
import org.apache.spark.broadcast.Broadcast;
import org.jspecify.annotations.Nullable;

/**
 * A search of one table for the keys of a batch.
 *
 * @param kind what to call the rows that are found
 * @param fingerprints the batch's; null if there are too many to send, so that every row is wanted
 * @param withValues whether each row also comes as {@link Entry.Kind#VALUES}, which only a scan can
 *     do
 */
record Search(
    SharedTable table,
    KeyColumns columns,
    Entry.Kind kind,
    @Nullable Broadcast<long[]> fingerprints,
    boolean withValues)
    implements Serializable {

  Search(
      SharedTable table,
      KeyColumns columns,
      Entry.Kind kind,
      @Nullable Broadcast<long[]> fingerprints) {
    this(table, columns, kind, fingerprints, false);
  }

  /** The columns that a scan reads. */
  KeyColumns scanned() {
    return withValues ? columns.within(table.schema()) : columns;
  }
}
