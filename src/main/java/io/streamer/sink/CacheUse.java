package io.streamer.sink;

import java.io.Serializable;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.util.LongAccumulator;

/** How often the keys of a data file were found in the executors' caches, and how often read. */
final class CacheUse implements Serializable {
  private static final long serialVersionUID = 1L;

  final LongAccumulator hits;
  final LongAccumulator misses;

  CacheUse(JavaSparkContext spark) {
    this.hits = spark.sc().longAccumulator();
    this.misses = spark.sc().longAccumulator();
  }
}
