package io.streamer.sink;

import static java.util.Objects.requireNonNull;

import io.streamer.change.BlockBuilder;
import io.streamer.change.Counts;
import io.streamer.change.DataException;
import io.streamer.change.Entry;
import io.streamer.change.Shape;
import io.streamer.change.TupleCodec;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.UnsafeProjection;
import org.jspecify.annotations.Nullable;

/** What the folds of one task decide: rows to write and to remove, ledger entries, and counts. */
final class FoldOutput {
  long inserted;
  long updated;
  long deleted;
  long superseded;
  long stale;
  long filtered;

  private final Shape shape;
  private final Rules rules;
  private final KeptValues values;
  private final Bookkeeping bookkeeping;
  private final Ledger encoder;
  private final boolean remembers;
  private final int[] mustBeKept;
  private final List<InternalRow> rows = new ArrayList<>();
  private final List<@Nullable Entry> sources = new ArrayList<>();
  private final List<InternalRow> entries = new ArrayList<>();
  private final Map<Integer, LongStream.Builder> removed = new HashMap<>();

  FoldOutput(Shape shape, Rules rules, Stamp stamp, boolean remembers) {
    this.shape = shape;
    this.rules = rules;
    this.values = new KeptValues(shape, rules.merge());
    this.bookkeeping = new Bookkeeping(shape, rules.merge(), stamp);
    this.encoder = new Ledger(shape, stamp);
    this.remembers = remembers;
    this.mustBeKept =
        shape.keepable(rules.merge().filledLater()).stream()
            .filter(column -> shape.row().fields().get(column).isRequired())
            .toArray();
  }

  Rules rules() {
    return rules;
  }

  KeptValues values() {
    return values;
  }

  Bookkeeping bookkeeping() {
    return bookkeeping;
  }

  /**
   * Adds a row to write; {@code source} is the upsert that it comes from, or null if it is a stored
   * row with new marks.
   */
  void write(InternalRow row, @Nullable Entry source, long storedVersion, boolean isDeleted) {
    for (int column : mustBeKept) {
      if (row.isNullAt(column)) {
        throw refusal(
            "The table has no row",
            requireNonNull(source).key(),
            "the source lacks "
                + shape.row().fields().get(column).name()
                + ", which a new row needs");
      }
    }
    rows.add(bookkeeping.mark(row, storedVersion, isDeleted));
    sources.add(source);
    if (source != null && remembers && !rules.storesOrdering()) {
      entries.add(encoder.row(source.key(), source.ordering(), false));
    }
  }

  void remove(long place) {
    // A truncate drops whole files instead.
    if (rules.truncates().isEmpty()) {
      removed.computeIfAbsent(FileGroups.group(place), group -> LongStream.builder()).add(place);
    }
  }

  void rememberDelete(byte[] key, byte[] ordering) {
    if (remembers) {
      entries.add(encoder.row(key, ordering, true));
    }
  }

  DataException refusal(String fact, byte[] key, String consequence) {
    return new DataException(
        fact
            + " for the key "
            + shape.key()
            + " = "
            + Arrays.toString(new TupleCodec(shape.keyTypes()).decode(key))
            + ", and "
            + consequence
            + ".");
  }

  List<InternalRow> rows() {
    return rows;
  }

  /** The rows as blocks for an {@link Enricher}. */
  List<byte[]> blocks() {
    List<byte[]> blocks = new ArrayList<>();
    UnsafeProjection packer = UnsafeProjection.create(shape.sparkRow().asNullable());
    BlockBuilder block = new BlockBuilder();
    for (int i = 0; i < rows.size(); i++) {
      Entry source = sources.get(i);
      block.add(
          source == null ? Entry.Kind.STORED : Entry.Kind.UPSERT,
          0,
          0,
          TupleCodec.NONE,
          TupleCodec.NONE,
          TupleCodec.NONE,
          source == null ? TupleCodec.NONE : source.originBytes(),
          packer.apply(rows.get(i)));
      if (block.size() >= BlockBuilder.FULL_BYTES || i == rows.size() - 1) {
        blocks.add(block.take());
      }
    }
    return blocks;
  }

  List<InternalRow> entries() {
    return entries;
  }

  /** The places of the rows to remove, by their group of files. */
  Map<Integer, LongStream.Builder> removed() {
    return removed;
  }

  Counts counts() {
    return new Counts(inserted, updated, deleted, superseded, stale, filtered, 0, 0);
  }
}
