package io.streamer.change;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import java.util.Objects;
/**
 * How far one stream has come.
 *
 * @param batch how many batches it has committed
 * @param commitId the id of the last of them
 * @param started whether any of them held a valid record
 * @param source what the source needs to go on, such as offsets
 * @param resetAt the number of the commit before which no file counts as read
 * @param total the counts of all its batches
 */
public record Position(long batch, String commitId, boolean started, JsonNode source, long resetAt, Counts total) {
  public static final Position START = new Position(0, "", false, JsonNodeFactory.instance.objectNode(), 0, Counts.NONE);

  /** A stored position may lack the totals. */
  public Position {
    total = Objects.requireNonNullElse(total, Counts.NONE);
  }

  public boolean isSame(Position other) {
    return commitId.equals(other.commitId);
  }
}
