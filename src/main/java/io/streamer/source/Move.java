package io.streamer.source;

import java.util.List;
import io.streamer.change.Progress;
/**
 * A new position, for {@code reset} to commit.
 *
 * @param changes what it changes, in lines for the user
 */
public record Move(Progress progress, List<String> changes) {}
