package io.streamer.source;

import io.streamer.change.Position;
import io.streamer.change.Progress;
import io.streamer.config.ResetGoal;
import io.streamer.config.SettingsException;
import java.util.List;

/**
 * A new position, for {@code reset} to commit.
 *
 * @param changes what it changes, in lines for the user
 */
public record Move(Progress progress, List<String> changes) {

  /** The move of a source that can only start over. */
  public static Move toStart(ResetGoal goal, String change) {
    if (!(goal instanceof ResetGoal.Earliest)) {
      throw new SettingsException("This kind of source can only be reset to earliest.");
    }
    return new Move(
        new Progress(Position.START.source(), List.of(), 1, "full read"), List.of(change));
  }
}
