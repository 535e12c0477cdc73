package io.streamer.source.rejects;

import com.fasterxml.jackson.databind.JsonNode;
import io.streamer.change.Position;
import io.streamer.change.Progress;
import io.streamer.change.ReadFile;
import io.streamer.change.Reject;
import io.streamer.change.StoredRejects;
import io.streamer.format.Decoding;
import io.streamer.format.RejectDecoder;
import io.streamer.source.Batch;
import io.streamer.source.PartReader;
import io.streamer.source.PartReport;
import io.streamer.source.Source;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.LongFunction;
import java.util.function.Supplier;
import org.apache.spark.api.java.JavaRDD;

/** The rejects that no replay has settled, each read once in a run. */
public final class RejectSource implements Source {
  private final LongFunction<Optional<StoredRejects>> after;
  private final List<String> topics;
  private long done;
  private long planned;

  /** {@code after} gives the next rejects after the commit with that number. */
  public RejectSource(LongFunction<Optional<StoredRejects>> after, List<String> topics) {
    this.after = after;
    this.topics = topics;
  }

  /** The marks on the rejects are the position. */
  @Override
  public void seek(JsonNode position, Supplier<Map<String, ReadFile>> filesRead) {
    done = 0;
  }

  @Override
  public Optional<Batch> plan() {
    Optional<StoredRejects> next = after.apply(done);
    next.ifPresent(stored -> planned = stored.lastCommit());
    return next.map(Resent::new);
  }

  @Override
  public void committed(Progress progress) {
    done = planned;
  }

  @Override
  public List<String> topics() {
    return topics;
  }

  private record Resent(StoredRejects stored) implements Batch {
    @Override
    public JavaRDD<PartReader> read(Decoding decoding) {
      return stored
          .rejects()
          .mapPartitions(
              rejects -> {
                RejectDecoder decoder = new RejectDecoder(decoding);
                return List.of(PartReader.of(rejects, decoder::decode)).iterator();
              });
    }

    @Override
    public Progress progress(List<PartReport> reports) {
      return new Progress(Position.START.source(), List.of(), stored.left(), "reject")
          .resending(stored.rejects().map(Reject::id));
    }
  }
}
