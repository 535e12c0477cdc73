package io.streamer.source;

import io.streamer.change.Progress;
import java.util.List;

/**
 * A new position, for {@code reset} to commit.
 *
 * @param changes what it changes, in lines for the user
 */
public record Move(Progress progress, List<String> changes) {}
