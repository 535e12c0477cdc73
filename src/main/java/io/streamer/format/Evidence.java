package io.streamer.format;

import java.io.Serializable;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Supplier;

/**
 * What a batch showed of its expressions. Without a schema, only the data can tell a misspelt field
 * from a rare one, or a wrong expression from a wrong record.
 */
public final class Evidence implements Serializable {
  private static final long serialVersionUID = 1L;

  private final Set<String> proven = new TreeSet<>();
  private final Map<String, String> doubts = new LinkedHashMap<>();

  /** Notes that a record bore a claim out, such as that a field exists. */
  public void prove(String claim) {
    proven.add(claim);
  }

  /** Notes that a record did not, and what to tell the user if none ever has. */
  public void doubt(String claim, Supplier<String> message) {
    doubts.computeIfAbsent(claim, unused -> message.get());
  }

  public Set<String> proven() {
    return Set.copyOf(proven);
  }

  /** The messages for the claims that no record has ever borne out. */
  public List<String> unresolved(Set<String> earlier) {
    Map<String, String> open = new LinkedHashMap<>(doubts);
    open.keySet().removeIf(claim -> proven.contains(claim) || earlier.contains(claim));
    return List.copyOf(open.values());
  }

  void addAll(Evidence other) {
    proven.addAll(other.proven);
    other.doubts.forEach(doubts::putIfAbsent);
  }
}
