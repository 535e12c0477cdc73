package io.streamer.sink;

import io.streamer.change.Changes;
import io.streamer.change.Counts;
import io.streamer.change.Log;
import io.streamer.change.Shape;
import io.streamer.change.table.StoredFile;
import io.streamer.config.MergeConfig;
import java.util.List;
import org.apache.iceberg.DataFile;
import org.apache.iceberg.TableMetadata;
import org.apache.iceberg.TableProperties;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.SparkSession;

/** Locates, folds and writes a batch in one Spark job. It commits nothing. */
final class WritePath {

  private final JavaSparkContext spark;
  private final TableHandle target;
  private final MergeConfig merge;
  private final Folding folding;
  private final Log log;

  WritePath(SparkSession session, TableHandle target, Folding folding, MergeConfig merge, Log log) {
    this.spark = JavaSparkContext.fromSparkContext(session.sparkContext());
    this.target = target;
    this.folding = folding;
    this.merge = merge;
    this.log = log;
  }

  Written write(Changes changes, Rules rules, Stamp stamp) {
    Written rows =
        !rules.hasWork(changes)
            ? Written.NOTHING
            : merge.isPlainInsert() ? insert(changes, stamp) : fold(changes, rules, stamp);
    if (rows.unfilled() > 0) {
      log.warn(
          "Some updates left a large value unchanged in a row that "
              + target
              + " does not have, as happens when a key changes, so that value is missing. REPLICA IDENTITY FULL makes PostgreSQL send such values.");
    }
    if (rules.truncates().isEmpty()) {
      return rows;
    }
    if (rules.truncates().get(0).racing()) {
      log.warn(
          "A truncate came by one of several partitions, which have no order among them, so it may remove rows that were written after it. Give a table that is truncated a topic with one partition.");
    }

    return Written.sum(
        List.of(
            rows,
            Written.rows(List.of(), rules.truncated()),
            Written.removing(StoredFile.plan(target.frozen().newScan()))));
  }

  private Written insert(Changes changes, Stamp stamp) {
    Shape shape = changes.shape();
    MergeConfig config = merge;
    try (SharedTable table = new SharedTable(spark, target, target.metadata().schema())) {
      List<DataFile> files =
          Appender.append(
              changes.enrich(changes.blocks()),
              shape,
              rows -> {
                Bookkeeping bookkeeping = new Bookkeeping(shape, config, stamp);
                rows.replaceAll(row -> bookkeeping.mark(row, 0, false));
                return table.write(rows, (file, written) -> {});
              });
      return Written.rows(files, new Counts(changes.upserts(), 0, 0, 0, 0, 0, 0, 0));
    }
  }

  private Written fold(Changes changes, Rules rules, Stamp stamp) {
    if (changes.enricher() == null) {
      return folding.fold(changes, rules, stamp, FoldTask.Writes.ALL, this::remove);
    }
    // Lookups join on values that only the fold knows, so its rows are held for a job of their own.
    return folding.fold(
        changes,
        rules,
        stamp,
        FoldTask.Writes.LEDGER,
        folded -> {
          FoldTask task = folded.task();
          List<DataFile> files =
              Appender.append(
                  changes.enrich(folded.rows()),
                  changes.shape(),
                  rows -> task.write(task.target(), rows));
          return Written.sum(List.of(Written.rows(files, Counts.NONE), remove(folded)));
        });
  }

  private Written remove(Folding.Folded folded) {
    if (folded.stored().isEmpty()) {
      return Written.collect(folded.rest().values().map(RemoveTask::packedResult));
    }
    Locator.Located stored = folded.stored().get();
    RemoveTask remove =
        new RemoveTask(folded.task().target().table(), isCopyOnWrite(), folded.cache());
    return Written.collect(
        Shuffles.to(stored.groups().groups().size(), folded.rest())
            .zipPartitions(stored.files(), remove::run));
  }

  private boolean isCopyOnWrite() {
    TableMetadata table = target.metadata();
    if (table.formatVersion() > 1
        && table
            .property(TableProperties.MERGE_MODE, TableProperties.MERGE_MODE_DEFAULT)
            .equalsIgnoreCase("merge-on-read")) {
      return false;
    }
    log.warn(
        target
            + " is copy-on-write, so a batch rewrites every data file in which it changes a row. Merge-on-read is much faster, if your readers support it: "
            + "set the table property write.merge.mode to merge-on-read"
            + (table.formatVersion() > 1 ? "." : ", and format-version to 2."));
    return true;
  }
}
