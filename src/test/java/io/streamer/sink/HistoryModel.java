package io.streamer.sink;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/**
 * A history as the moments at which each key changed, from which the versions are worked out
 * afresh.
 */
final class HistoryModel implements Reference {
  /** A moment has a row, a delete, or a row that was then deleted. */
  private record Moment(Model.Change row, Integer note, boolean deleted) {}

  private final Map<Integer, TreeMap<Long, Moment>> keys = new TreeMap<>();
  private long rejected;

  @Override
  public void apply(Model.Change change) {
    TreeMap<Long, Moment> moments = keys.computeIfAbsent(change.key(), key -> new TreeMap<>());
    if (change.op() == 'd' && (change.seq() != null || !moments.isEmpty())) {
      moments.merge(
          change.seq() != null ? change.seq() : moments.lastKey(),
          new Moment(null, null, true),
          (old, delete) -> new Moment(old.row, old.note, true));
    } else if (change.op() == 'u' && change.seq() == null) {
      rejected++;
    } else if (change.op() == 'u') {
      Map.Entry<Long, Moment> before = moments.floorEntry(change.seq());
      boolean hasPrevious =
          before != null && (!before.getValue().deleted || before.getKey().equals(change.seq()));
      moments.put(
          change.seq(),
          new Moment(
              change,
              change.note() == null && hasPrevious ? before.getValue().note : change.note(),
              false));
    }
  }

  @Override
  public long rejected() {
    return rejected;
  }

  /** Each version as {@code key|value|note|from|to|current}. */
  List<String> rows() {
    List<String> rows = new ArrayList<>();
    keys.forEach(
        (key, moments) ->
            moments.forEach(
                (from, moment) -> {
                  Long to = moment.deleted ? from : moments.higherKey(from);
                  if (moment.row != null) {
                    rows.add(
                        key
                            + "|"
                            + moment.row.value()
                            + "|"
                            + moment.note
                            + "|"
                            + from
                            + "|"
                            + to
                            + "|"
                            + (to == null));
                  }
                }));
    return rows;
  }
}
