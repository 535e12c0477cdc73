package io.streamer.change;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.List;
import java.util.Set;
import org.apache.spark.api.java.JavaRDD;
import org.jspecify.annotations.Nullable;

/**
 * Where a batch leaves its source.
 *
 * @param source the next {@link Position#source()}
 * @param files the files that it read
 * @param waiting how much the source still held when the batch was planned
 * @param unit what that counts, in the singular; empty for records
 * @param gaps what the source lost, and the batch passed over
 * @param restarts whether the files that were read before no longer count as read
 * @param resent the ids of the stored rejects that the batch was made of, if it was
 * @param proven as {@link Position#proven()}
 */
public record Progress(
    JsonNode source,
    List<ReadFile> files,
    long waiting,
    String unit,
    List<Reject> gaps,
    boolean restarts,
    @Nullable JavaRDD<String> resent,
    Set<String> proven) {

  public Progress(JsonNode source, List<ReadFile> files, long waiting, String unit) {
    this(source, files, waiting, unit, List.of(), false, null, Set.of());
  }

  public Progress withGaps(List<Reject> lost) {
    return new Progress(source, files, waiting, unit, lost, restarts, resent, proven);
  }

  public Progress at(JsonNode position) {
    return new Progress(position, files, waiting, unit, gaps, restarts, resent, proven);
  }

  public Progress restarting() {
    return new Progress(source, files, waiting, unit, gaps, true, resent, proven);
  }

  public Progress resending(JavaRDD<String> ids) {
    return new Progress(source, files, waiting, unit, gaps, restarts, ids, proven);
  }

  public Progress proving(Set<String> claims) {
    return new Progress(source, files, waiting, unit, gaps, restarts, resent, claims);
  }

  /** What is still waiting, in words. */
  public String lag() {
    return unit.isEmpty() ? Long.toString(waiting) : Words.count(waiting, unit);
  }
}
