package io.streamer.source;

import io.streamer.change.Progress;
import io.streamer.format.Decoding;
import java.util.List;
import java.util.Optional;
import org.apache.spark.api.java.JavaRDD;

/** The records between two positions. Reading them again gives the same records. */
public interface Batch {
  /**
   * A batch's part of what is waiting, in whatever its source counts.
   *
   * @param backlog what is waiting, the batch included
   */
  record Span(long size, long backlog) {}

  default Span span() {
    return new Span(1, 1);
  }

  /** One reader in each partition, with the partitions in the order of arrival. */
  JavaRDD<PartReader> read(Decoding decoding);

  /**
   * A batch to read instead, if reading showed this one to be over a cap or to hold damaged files.
   */
  default Optional<Batch> revise(List<PartReport> reports) {
    return Optional.empty();
  }

  Progress progress(List<PartReport> reports);

  /** About how large the input is; 0 if that is not known. */
  default long bytes() {
    return 0;
  }

  /** Whether the source gives all of its records one order, which several partitions do not. */
  default boolean isInOneOrder() {
    return true;
  }

  /** For each task, the lines of its file that came before the lines it counted. */
  default long[] linesBefore(List<PartReport> reports) {
    return new long[reports.size()];
  }
}
