package io.streamer.change;

import java.util.Collection;
import java.util.stream.Collectors;

/** Small things that messages have in common. */
public final class Words {
  private Words() {}

  /** A number with its noun, as in {@code 1 file} and {@code 2 files}. */
  public static String count(long number, String noun) {
    return number + " " + noun + (number == 1 ? "" : "s");
  }

  /** The first few items, and how many more there are. */
  public static String some(Collection<String> items, int most) {
    return items.stream().limit(most).collect(Collectors.joining("; "))
        + (items.size() > most ? "; and " + (items.size() - most) + " more" : "");
  }
}
