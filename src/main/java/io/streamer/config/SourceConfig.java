package io.streamer.config;

import java.util.List;
import org.jspecify.annotations.Nullable;

/** Where changes come from. */
public sealed interface SourceConfig {

  /** The kinds of source. */
  enum Kind {
    KAFKA,
    DFS
  }

  /** Where a first run starts in a topic. */
  enum Start {
    EARLIEST,
    LATEST
  }

  /** What a job does when Kafka has lost offsets that it has not read. */
  enum OnLoss {
    FAIL,
    SKIP
  }

  Caps caps();

  /** Caps on one batch. */
  record Caps(int records, int files, long bytes) {}

  /**
   * Files under a path.
   *
   * @param divisible false if each file needs a task to itself, which alone knows its records'
   *     lines as it reads
   */
  record Dfs(String path, Caps caps, boolean divisible) implements SourceConfig {}

  /** Kafka topics. */
  record Kafka(
      List<String> topics,
      KafkaClient client,
      Start start,
      OnLoss onLoss,
      @Nullable String group,
      Caps caps)
      implements SourceConfig {}

  /** Reads the source's settings, noting what is missing in {@code values}. */
  static SourceConfig read(SettingValues values, TransformConfig transform) {
    Caps caps =
        new Caps(
            values.get(SourceSettings.MAX_RECORDS),
            values.get(SourceSettings.MAX_FILES),
            values.get(SourceSettings.MAX_BYTES));
    if (values.isWrong(SourceSettings.SOURCE_TYPE)) {
      return new Dfs("", caps, true);
    }
    if (values.get(SourceSettings.SOURCE_TYPE) == Kind.DFS) {
      values.require(SourceSettings.INPUT_PATH, " to read files");
      return new Dfs(values.find(SourceSettings.INPUT_PATH, ""), caps, !transform.readsLines());
    }
    String purpose =
        " to read Kafka"
            + (values.has(SourceSettings.INPUT_PATH) ? "; for files, add --source-type dfs" : "");
    values.require(SourceSettings.TOPICS, purpose);
    return new Kafka(
        values.find(SourceSettings.TOPICS, List.of()),
        KafkaClient.read(values, purpose),
        values.get(SourceSettings.START),
        values.get(SourceSettings.ON_LOSS),
        values.find(SourceSettings.GROUP),
        caps);
  }
}
