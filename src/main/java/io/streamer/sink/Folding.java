package io.streamer.sink;

import io.streamer.change.Changes;
import io.streamer.change.Entry;
import io.streamer.change.Shape;
import io.streamer.config.MergeConfig;
import io.streamer.config.TargetConfig;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Stream;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.broadcast.Broadcast;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.storage.StorageLevel;

/** Plans the Spark job that locates a batch's keys and folds their changes. */
final class Folding {
  /**
   * A planned fold.
   *
   * @param messages what the {@link FoldTask tasks} send on
   * @param stored empty if no file of the table can hold a key of the batch
   */
  record Folded(
      JavaPairRDD<Integer, byte[]> messages,
      Optional<Locator.Located> stored,
      FoldTask task,
      FileCache cache) {

    /** Blocks of the new rows that the tasks did not write. */
    JavaRDD<byte[]> rows() {
      return messages.filter(message -> message._1() == FoldTask.ROWS).values();
    }

    /** The places of the rows to remove, and the tasks' results. */
    JavaPairRDD<Integer, byte[]> rest() {
      return messages.filter(message -> message._1() != FoldTask.ROWS);
    }
  }

  private final JavaSparkContext spark;
  private final TableHandle target;
  private final Companion ledger;
  private final MergeConfig merge;
  private final CacheUse cacheUse;
  private final Locator inTarget;
  private final Locator inLedger;
  private final boolean cachesNewFiles;
  private FileCache cache;

  Folding(SparkSession session, Tables tables, TargetConfig config, MergeConfig merge) {
    this.spark = JavaSparkContext.fromSparkContext(session.sparkContext());
    this.target = tables.target();
    this.ledger = tables.ledger();
    this.merge = merge;
    this.cacheUse = new CacheUse(spark);
    this.inTarget = new Locator(session, target, config.locator(), cacheUse);
    this.inLedger = new Locator(session, ledger.handle(), config.locator(), cacheUse);
    // On a cluster, the executor that writes a file is rarely the one that will probe it.
    this.cachesNewFiles = spark.isLocal() && config.locator() == TargetConfig.Locator.CACHE;
    this.cache = new FileCache(config.cacheBytes(), 0, 0).next();
  }

  CacheUse cacheUse() {
    return cacheUse;
  }

  /** Has {@code action} run the fold, whose broadcasts last only that long. */
  <T> T fold(
      Changes changes,
      Rules rules,
      Stamp stamp,
      FoldTask.Writes writes,
      Function<Folded, T> action) {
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
      Folded folded =
          plan(
              changes,
              keys,
              new FoldTask(
                  shape, rules, stamp, rows, remembered, cachesNewFiles ? cache : null, writes));
      if (writes == FoldTask.Writes.ALL) {
        return action.apply(folded);
      }
      // The rows and the rest are taken in two jobs.
      folded.messages.persist(StorageLevel.MEMORY_AND_DISK());
      try {
        return action.apply(folded);
      } finally {
        folded.messages.unpersist(false);
      }
    } finally {
      if (fingerprints != null) {
        fingerprints.destroy(false);
      }
    }
  }

  private Folded plan(Changes changes, BatchKeys keys, FoldTask task) {
    Optional<Locator.Located> stored =
        inTarget.locate(merge.syncs() ? BatchKeys.ALL : keys, task.target(), cache);
    Optional<Locator.Located> remembered =
        Optional.ofNullable(task.ledger()).flatMap(search -> inLedger.locate(keys, search, cache));
    JavaRDD<byte[]> located =
        Stream.of(stored, remembered)
            .flatMap(Optional::stream)
            .map(Locator.Located::rows)
            .reduce(JavaRDD::union)
            .orElseGet(spark::emptyRDD);
    if (stored.isPresent() && !changes.keeping().columns().isEmpty()) {
      located = located.union(storedValues(changes.keeping(), task.target()));
    }
    Buckets buckets = Buckets.of(changes, keys.fingerprints(), spark);
    return new Folded(
        JavaPairRDD.fromJavaRDD(
            buckets.route(changes.blocks()).zipPartitions(buckets.route(located), task::run)),
        stored,
        task,
        cache);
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
}
