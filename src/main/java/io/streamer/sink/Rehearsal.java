package io.streamer.sink;

import io.streamer.change.Changes;
import io.streamer.change.Counts;
import io.streamer.change.Entry;
import java.util.ArrayList;
import java.util.List;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.sql.catalyst.InternalRow;

/**
 * What a batch would do to its table, worked out as for a commit but with no file written.
 *
 * @param rows the first few that it would write
 */
public record Rehearsal(Counts counts, List<InternalRow> rows) {
  private static final int ROWS = 5;

  static Rehearsal of(Folding folding, Changes changes, Rules rules, Stamp stamp) {
    Counts others = changes.dropped().plus(rules.truncated());
    if (!rules.hasWork(changes)) {
      return new Rehearsal(others, List.of());
    } else if (rules.merge().isPlainInsert()) {
      Bookkeeping bookkeeping = new Bookkeeping(changes.shape(), rules.merge(), stamp);
      return new Rehearsal(
          others.plus(new Counts(changes.upserts(), 0, 0, 0, 0, 0, 0, 0)),
          sample(changes, changes.blocks()).stream()
              .map(row -> bookkeeping.mark(row, 0, false))
              .toList());
    }
    return folding.fold(
        changes,
        rules,
        stamp,
        FoldTask.Writes.NOTHING,
        folded ->
            new Rehearsal(
                others.plus(
                    Written.collect(
                            folded
                                .rest()
                                .values()
                                .filter(RemoveTask::isResult)
                                .map(RemoveTask::packedResult))
                        .counts()),
                sample(changes, folded.rows())));
  }

  /** Every row is enriched, as any of them could make that fail. */
  private static List<InternalRow> sample(Changes changes, JavaRDD<byte[]> blocks) {
    int columns = changes.shape().row().fields().size();
    return changes
        .enrich(blocks)
        .aggregate(
            new ArrayList<InternalRow>(),
            (rows, block) -> {
              Entry.forEach(
                  block,
                  entry -> {
                    if (rows.size() < ROWS) {
                      rows.add(entry.row(columns).copy());
                    }
                  });
              return rows;
            },
            (rows, more) -> {
              more.stream().limit(ROWS - rows.size()).forEach(rows::add);
              return rows;
            });
  }
}
