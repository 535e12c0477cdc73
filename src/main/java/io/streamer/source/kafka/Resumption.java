package io.streamer.source.kafka;

import io.streamer.change.Origin;
import io.streamer.change.Reject;
import io.streamer.change.Words;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Consumer;
import org.apache.kafka.common.TopicPartition;

/**
 * Where each partition goes on after a stored position.
 *
 * @param gaps what Kafka lost after that position; {@code from} is past it
 */
record Resumption(Offsets from, List<Reject> gaps) {

  static Resumption of(Offsets stored, Brokers.Extent extent) {
    Map<TopicPartition, Long> from = new TreeMap<>(Offsets.ORDER);
    from.putAll(extent.first().offsets());
    List<Reject> gaps = new ArrayList<>();
    from.replaceAll(
        (partition, first) -> {
          String id = stored.topicIds().get(partition.topic());
          if (id == null) {
            return first;
          }
          // A partition that was added since has the stored offset 0.
          long next = stored.of(partition);
          long end = extent.end().of(partition);
          String idNow = extent.end().topicIds().getOrDefault(partition.topic(), "");
          boolean identified = !id.isEmpty() && !idNow.isEmpty();
          Consumer<String> lose =
              reason ->
                  gaps.add(
                      Reject.gap(
                          Origin.ofMessage(partition.topic(), partition.partition(), next, -1),
                          Offsets.name(partition) + ": " + reason));
          if (identified && !id.equals(idNow)) {
            lose.accept(
                "the topic was recreated; the table is at offset "
                    + next
                    + " of the old one, and the new one runs from "
                    + first
                    + " to "
                    + end);
            return first;
          } else if (next < first) {
            lose.accept(
                "offsets "
                    + next
                    + " to "
                    + (first - 1)
                    + " were deleted, by retention or by hand, before they were read");
            return first;
          } else if (next > end) {
            lose.accept(
                "the table is at offset "
                    + next
                    + " but the partition ends at "
                    + end
                    + ", so it was truncated or recreated, and what was written to it since cannot be told from what was read");
            return identified ? end : first;
          }
          return next;
        });
    return new Resumption(new Offsets(extent.end().topicIds(), from), gaps);
  }

  /** The gaps in words. */
  String describeGaps() {
    return Words.some(gaps.stream().map(gap -> gap.errors().get(0).message()).toList(), 10);
  }
}
