package io.streamer.sink;

import static java.util.Objects.requireNonNull;

import io.streamer.change.Entry;
import io.streamer.change.Shape;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import org.apache.iceberg.DataFile;
import org.apache.spark.sql.catalyst.InternalRow;
import org.jspecify.annotations.Nullable;
import scala.Tuple2;

/**
 * Folds the keys of one bucket and writes their new rows and ledger entries. It sends the places of
 * the rows that they replace on to the {@link RemoveTask} of each file group, and its own result to
 * the first of those.
 *
 * @param ledger null if there is nothing to remember
 * @param cache null if new files are not to be cached here
 */
record FoldTask(
    Shape shape,
    Rules rules,
    Stamp stamp,
    Search target,
    @Nullable Search ledger,
    @Nullable FileCache cache,
    Writes writes)
    implements Serializable {
  static final int ROWS = -1;

  /** What the task writes itself. New rows that it does not write are sent to {@link #ROWS}. */
  enum Writes {
    ALL,
    LEDGER,
    NOTHING
  }

  Iterator<Tuple2<Integer, byte[]>> run(Iterator<byte[]> changes, Iterator<byte[]> located) {
    StoredState.Reader states = new StoredState.Reader(rules.merge(), target.columns());
    KeyTable table =
        new KeyTable(
            changes,
            ofKey ->
                rules.merge().keepsHistory()
                    ? new HistoryFold(ofKey, states)
                    : new KeyFold(ofKey, states));
    FoldOutput out = new FoldOutput(shape, rules, stamp, ledger != null);
    located.forEachRemaining(
        block ->
            Entry.forEach(
                block,
                row -> {
                  if (!table.offer(row)
                      && rules.merge().syncs()
                      && row.kind() == Entry.Kind.STORED) {
                    out.remove(row.place());
                    out.deleted++;
                  }
                }));
    table.keys().forEach(key -> key.fold(out));

    List<Tuple2<Integer, byte[]>> messages = new ArrayList<>();
    if (writes != Writes.ALL) {
      out.blocks().forEach(block -> messages.add(new Tuple2<>(ROWS, block)));
    }
    List<DataFile> ledgerFiles =
        out.entries().isEmpty() || writes == Writes.NOTHING
            ? List.of()
            : write(requireNonNull(ledger), out.entries());
    Written written =
        new Written(
            writes == Writes.ALL ? write(target, out.rows()) : List.of(),
            List.of(),
            List.of(),
            List.of(),
            ledgerFiles,
            out.counts(),
            out.values().missing());
    messages.add(new Tuple2<>(0, RemoveTask.result(written)));
    out.removed()
        .forEach(
            (group, places) ->
                messages.add(new Tuple2<>(group, RemoveTask.places(places.build().toArray()))));
    return messages.iterator();
  }

  List<DataFile> write(Search into, List<InternalRow> rows) {
    if (rows.isEmpty()) {
      return List.of();
    }
    KeyColumns columns = into.columns().within(into.table().schema());
    return into.table()
        .write(
            rows,
            (file, written) -> {
              if (cache != null) {
                CacheLocator.remember(cache, file, columns, written);
              }
            });
  }
}
