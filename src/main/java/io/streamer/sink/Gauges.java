package io.streamer.sink;

import io.streamer.change.table.Snapshots;
import java.time.Instant;
import java.util.function.ToLongFunction;
import org.apache.iceberg.Snapshot;
import org.apache.iceberg.SnapshotSummary;
import org.jspecify.annotations.Nullable;

/**
 * The figures of a stream's table that cost nothing to get.
 *
 * @param lastCommit null before the stream's first, or if its snapshots have all expired
 * @param cacheHits how often a file's keys were found in the cache, since this process began
 */
public record Gauges(
    @Nullable Instant lastCommit,
    long dataFiles,
    long deleteFiles,
    double deletedShare,
    long cacheHits,
    long cacheMisses) {
  public static final Gauges NONE = new Gauges(null, 0, 0, 0, 0, 0);

  static Gauges of(TableHandle table, String stream, CacheUse cache) {
    Snapshot current = table.exists() ? table.metadata().currentSnapshot() : null;
    ToLongFunction<String> total = name -> current == null ? 0 : Snapshots.count(current, name);
    return new Gauges(
        current == null
            ? null
            : StoredBatch.snapshots(table.metadata(), stream)
                .findFirst()
                .map(snapshot -> Instant.ofEpochMilli(snapshot.timestampMillis()))
                .orElse(null),
        total.applyAsLong(SnapshotSummary.TOTAL_DATA_FILES_PROP),
        total.applyAsLong(SnapshotSummary.TOTAL_DELETE_FILES_PROP),
        FileHealth.share(
            total.applyAsLong(SnapshotSummary.TOTAL_POS_DELETES_PROP),
            total.applyAsLong(SnapshotSummary.TOTAL_RECORDS_PROP)),
        cache.hits.sum(),
        cache.misses.sum());
  }
}
