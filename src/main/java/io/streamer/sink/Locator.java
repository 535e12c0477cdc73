package io.streamer.sink;

import io.streamer.change.table.StoredFile;
import io.streamer.config.TargetConfig;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.SparkSession;

/** Finds the rows that one table holds for the keys of each batch. */
final class Locator {
  /**
   * The outcome of a search.
   *
   * @param rows blocks of {@link Entry entries}, whose places refer to {@code groups}
   * @param files the same groups, on the executors
   */
  record Located(JavaRDD<byte[]> rows, FileGroups groups, JavaRDD<byte[]> files) {}

  private final SparkSession spark;
  private final TableHandle handle;
  private final boolean alwaysScan;
  private final CacheUse use;

  Locator(SparkSession spark, TableHandle handle, TargetConfig.Locator choice, CacheUse use) {
    this.use = use;
    this.spark = spark;
    this.handle = handle;
    this.alwaysScan = choice == TargetConfig.Locator.SCAN;
  }

  /** Plans the search; empty if no file can hold a key of the batch. */
  Optional<Located> locate(BatchKeys keys, Search search, FileCache cache) {
    List<StoredFile> files =
        handle.liveFiles().list(search.columns().leadingKey().fieldId()).stream()
            .filter(file -> keys.mayBeIn(file.data(), search.columns()))
            .toList();
    Set<String> retired = handle.liveFiles().takeRetired();
    FileCache.evict(retired);
    if (files.isEmpty()) {
      return Optional.empty();
    }
    JavaSparkContext context = JavaSparkContext.fromSparkContext(spark.sparkContext());
    FileGroups groups = Placement.group(context, files);
    JavaRDD<byte[]> distributed = groups.distribute(context);
    boolean scan =
        alwaysScan || !keys.complete() || files.stream().anyMatch(StoredFile::hasEqualityDeletes);
    use.misses.add(scan ? files.size() : 0);
    JavaRDD<byte[]> rows =
        scan
            ? ScanLocator.locate(spark, handle.frozen(), groups, search)
            : CacheLocator.locate(
                distributed, search, cache, use, context.isLocal() ? Set.of() : retired);
    return Optional.of(new Located(rows, groups, distributed));
  }
}
