package io.streamer.source.kafka;

import com.fasterxml.jackson.databind.JsonNode;
import io.streamer.change.Progress;
import io.streamer.change.Reject;
import io.streamer.change.Words;
import io.streamer.config.ResetGoal;
import io.streamer.config.SettingsException;
import io.streamer.config.SourceConfig;
import io.streamer.source.Move;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.apache.kafka.common.TopicPartition;

/** Works out the offsets that {@code reset} asks for. */
final class KafkaReset {
  private KafkaReset() {}

  static Move to(ResetGoal goal, JsonNode position, Brokers brokers, SourceConfig.Kafka config) {
    Brokers.Extent extent = brokers.extent();
    Offsets stored = Offsets.read(position);
    Map<TopicPartition, Long> offsets = new TreeMap<>(Offsets.ORDER);
    List<Reject> gaps = new ArrayList<>();
    if (goal instanceof ResetGoal.Offsets named) {
      Resumption others = Resumption.of(stored, extent);
      offsets.putAll(
          (stored.offsets().isEmpty() && config.start() == SourceConfig.Start.LATEST
                  ? extent.end()
                  : others.from())
              .offsets());
      gaps.addAll(others.gaps());
      for (ResetGoal.Offset offset : named.offsets()) {
        TopicPartition partition = checked(offset, extent, config.topics());
        offsets.put(partition, offset.offset());
        gaps.removeIf(
            gap ->
                partition.topic().equals(gap.origin().topic())
                    && partition.partition() == gap.origin().partition());
      }
      if (!gaps.isEmpty()) {
        throw new SettingsException(
            "Offsets are also lost in "
                + new Resumption(others.from(), gaps).describeGaps()
                + ". Name those partitions in --to as well.");
      }
    } else if (goal instanceof ResetGoal.Time time) {
      offsets.putAll(brokers.at(time.instant(), extent));
    } else {
      offsets.putAll(
          (goal instanceof ResetGoal.Earliest ? extent.first() : extent.end()).offsets());
    }
    List<String> changes = new ArrayList<>();
    offsets.forEach(
        (partition, offset) ->
            changes.add(
                Offsets.name(partition)
                    + ": "
                    + (stored.offsets().containsKey(partition)
                        ? "from offset " + stored.of(partition) + " to "
                        : "to offset ")
                    + offset));
    long waiting =
        offsets.entrySet().stream()
            .mapToLong(entry -> extent.end().of(entry.getKey()) - entry.getValue())
            .sum();
    return new Move(
        new Progress(
            new Offsets(extent.end().topicIds(), offsets).writeTo(position),
            List.of(),
            waiting,
            "offset"),
        changes);
  }

  private static TopicPartition checked(
      ResetGoal.Offset offset, Brokers.Extent extent, List<String> topics) {
    if (offset.topic().isEmpty() && topics.size() > 1) {
      throw new SettingsException(
          "The job reads several topics, so --to must name the topic of each offset, as in "
              + topics.get(0)
              + ":0=120.");
    }
    TopicPartition partition =
        new TopicPartition(
            offset.topic().isEmpty() ? topics.get(0) : offset.topic(), offset.partition());
    if (!extent.end().offsets().containsKey(partition)) {
      throw new SettingsException(
          "--to names "
              + Offsets.name(partition)
              + ", which is not among the "
              + Words.count(extent.end().offsets().size(), "partition")
              + " of "
              + topics
              + ".");
    } else if (offset.offset() < extent.first().of(partition)
        || offset.offset() > extent.end().of(partition)) {
      throw new SettingsException(
          "--to names the offset "
              + offset.offset()
              + ", but "
              + Offsets.name(partition)
              + " runs from "
              + extent.first().of(partition)
              + " to "
              + extent.end().of(partition)
              + ".");
    }
    return partition;
  }
}
