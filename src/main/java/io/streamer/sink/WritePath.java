package io.streamer.sink;

import io.streamer.change.Changes;
import io.streamer.change.Counts;
import io.streamer.change.Enricher;
import io.streamer.change.Entry;
import io.streamer.change.Log;
import io.streamer.change.Shape;
import io.streamer.change.table.StoredFile;
import io.streamer.config.MergeConfig;
import io.streamer.config.TargetConfig;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.iceberg.DataFile;
import org.apache.iceberg.TableMetadata;
import org.apache.iceberg.TableProperties;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.broadcast.Broadcast;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.storage.StorageLevel;

/** Locates, folds and writes a batch in one Spark job. It commits nothing. */
final class WritePath {

  private final JavaSparkContext spark;
  private final TableHandle target;
  private final Companion ledger;
  private final MergeConfig merge;
  private final Log log;
  private final Locator inTarget;
  private final Locator inLedger;
  private final boolean cachesNewFiles;
  private FileCache cache;

  WritePath(
      SparkSession session,
      TableHandle target,
      Companion ledger,
      TargetConfig config,
      MergeConfig merge,
      Log log) {
    this.spark = JavaSparkContext.fromSparkContext(session.sparkContext());
    this.target = target;
    this.ledger = ledger;
    this.merge = merge;
    this.log = log;
    this.inTarget = new Locator(session, target, config.locator());
    this.inLedger = new Locator(session, ledger.handle(), config.locator());
    // On a cluster, the executor that writes a file is rarely the one that will probe it.
    this.cachesNewFiles = spark.isLocal() && config.locator() == TargetConfig.Locator.CACHE;
    this.cache = new FileCache(config.cacheBytes(), 0, 0).next();
  }

  Written write(Changes changes, Rules rules, Stamp stamp) {
    Written rows =
        changes.size() == 0 && !(merge.syncs() && !changes.shape().open())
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
    Counts truncates = new Counts(0, 0, rules.truncates().size(), 0, 0, 0, 0, 0);
    return Written.sum(
        List.of(
            rows,
            Written.rows(List.of(), truncates),
            Written.removing(StoredFile.plan(target.frozen().newScan()))));
  }

  private Written insert(Changes changes, Stamp stamp) {
    Shape shape = changes.shape();
    MergeConfig config = merge;
    Enricher enricher = changes.enricher();
    try (SharedTable table = new SharedTable(spark, target, target.metadata().schema())) {
      List<DataFile> files =
          Appender.append(
              enricher == null ? changes.blocks() : enricher.enrich(shape, changes.blocks()),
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
    Shape shape = changes.shape();
    cache = cache.next();
    BatchKeys keys = BatchKeys.of(changes.keys());
    boolean remembers =
        shape.isOrdered()
            && !merge.syncs()
            && (ledger.handle().exists() || changes.deletes() > 0 || !rules.storesOrdering());
    if (remembers) {
      ledger.ensure(target.metadata().uuid(), Ledger.columns(shape));
    }
    if (remembers && merge.keepsHistory()) {
      ledger.flag(Ledger.KEEPS_EVERY_DELETE);
    }
    Broadcast<long[]> fingerprints =
        keys.complete() && !merge.syncs() ? spark.broadcast(keys.fingerprints()) : null;
    try (SharedTable table = new SharedTable(spark, target, target.metadata().schema());
        SharedTable entries =
            remembers
                ? new SharedTable(spark, ledger.handle(), ledger.schemaOf(Ledger.columns(shape)))
                : null) {

      Search rows =
          new Search(
              table,
              KeyColumns.of(table.schema(), shape.key(), StoredState.columns(rules)),
              Entry.Kind.STORED,
              fingerprints,
              merge.syncs());
      Search remembered =
          entries == null
              ? null
              : new Search(
                  entries,
                  Ledger.keyColumns(entries.schema(), shape),
                  Entry.Kind.REMEMBERED,
                  fingerprints);
      return run(
          changes,
          keys,
          new FoldTask(
              shape,
              rules,
              stamp,
              rows,
              remembered,
              cachesNewFiles ? cache : null,
              changes.enricher() != null));
    } finally {
      if (fingerprints != null) {
        fingerprints.destroy(false);
      }
    }
  }

  private Written run(Changes changes, BatchKeys keys, FoldTask fold) {
    Optional<Locator.Located> stored =
        inTarget.locate(merge.syncs() ? BatchKeys.ALL : keys, fold.target(), cache);
    Optional<Locator.Located> remembered =
        Optional.ofNullable(fold.ledger()).flatMap(search -> inLedger.locate(keys, search, cache));
    JavaRDD<byte[]> located =
        Stream.of(stored, remembered)
            .flatMap(Optional::stream)
            .map(Locator.Located::rows)
            .reduce(JavaRDD::union)
            .orElseGet(spark::emptyRDD);

    if (stored.isPresent() && !changes.keeping().columns().isEmpty()) {
      located = located.union(storedValues(changes.keeping(), fold.target()));
    }

    Buckets buckets = Buckets.of(changes, keys.fingerprints(), spark);
    JavaPairRDD<Integer, byte[]> folded =
        JavaPairRDD.fromJavaRDD(
            buckets.route(changes.blocks()).zipPartitions(buckets.route(located), fold::run));
    Enricher enricher = changes.enricher();
    if (enricher == null) {
      return remove(folded, stored, fold);
    }
    // Lookups join on values that only the fold knows, so its rows are held for a job of their own.
    folded.persist(StorageLevel.MEMORY_AND_DISK());
    try {
      List<DataFile> files =
          Appender.append(
              enricher.enrich(
                  changes.shape(),
                  folded.filter(message -> message._1() == FoldTask.ROWS).values()),
              changes.shape(),
              rows -> fold.write(fold.target(), rows));
      return Written.sum(
          List.of(
              Written.rows(files, Counts.NONE),
              remove(folded.filter(message -> message._1() != FoldTask.ROWS), stored, fold)));
    } finally {
      folded.unpersist(false);
    }
  }

  private Written remove(
      JavaPairRDD<Integer, byte[]> folded, Optional<Locator.Located> stored, FoldTask fold) {
    if (stored.isEmpty()) {
      return Written.collect(folded.values().map(RemoveTask::packedResult));
    }
    RemoveTask remove = new RemoveTask(fold.target().table(), isCopyOnWrite(), cache);
    return Written.collect(
        Shuffles.to(stored.get().groups().groups().size(), folded)
            .zipPartitions(stored.get().files(), remove::run));
  }

  /**
   * A second, narrower search, so that only the files with such rows are read beyond their keys.
   */
  private JavaRDD<byte[]> storedValues(Changes.Keeping keeping, Search all) {
    BatchKeys keys = BatchKeys.of(keeping.keys());
    Search search =
        new Search(
            all.table(),
            all.columns(),
            all.kind(),
            keys.complete() ? spark.broadcast(keys.fingerprints()) : null);
    return inTarget
        .locate(keys, search, cache)
        .map(new StoredValues(all.table(), keeping.columns())::attach)
        .orElseGet(spark::emptyRDD);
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
