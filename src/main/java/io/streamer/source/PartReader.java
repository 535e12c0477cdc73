package io.streamer.source;

import io.streamer.format.Receiver;
import java.util.Iterator;
import java.util.List;
import java.util.function.BiConsumer;

/** Reads one task's share of a batch. A bad record becomes a reject, never an exception. */
public interface PartReader {
  /** Reads on a little; false at the end. */
  boolean read(Receiver out);

  /** What was read, once it all is. */
  PartReport report();

  /** A reader that hands each item to {@code decode}, and has nothing to report. */
  static <T> PartReader of(Iterator<T> items, BiConsumer<T, Receiver> decode) {
    return new PartReader() {
      @Override
      public boolean read(Receiver out) {
        if (items.hasNext()) {
          decode.accept(items.next(), out);
        }
        return items.hasNext();
      }

      @Override
      public PartReport report() {
        return new PartReport(List.of());
      }
    };
  }
}
