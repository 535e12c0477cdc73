package io.streamer.change;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.List;

/**
 * Where a batch leaves its source.
 *
 * @param source the next {@link Position#source()}
 * @param files the files that it read
 * @param waiting how much the source still held when the batch was planned
 * @param unit what that counts, such as {@code file}; empty for records
 */
public record Progress(JsonNode source, List<ReadFile> files, long waiting, String unit) {
  /** What is still waiting, in words. */
  public String lag() {
    return unit.isEmpty() ? Long.toString(waiting) : waiting + " " + unit + (waiting == 1 ? "" : "s");
  }
}
