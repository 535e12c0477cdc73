package io.streamer.format;

import io.streamer.change.BlockBuilder;
import io.streamer.change.Entry;
import io.streamer.change.Origin;
import io.streamer.change.Shape;
import io.streamer.change.Truncate;
import io.streamer.change.TupleCodec;
import io.streamer.config.MergeConfig;
import java.util.BitSet;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.UnsafeProjection;

/** Packs the changes of one task into blocks, and keeps their tally. */
final class ChangePacker {
  /** A change's place is its task's number, then its rank in that task. */
  private static final int RANK_BITS = 36;

  private final MergeConfig merge;
  private final Tally tally;
  private final TupleCodec keys;
  private final int columns;
  private final int[] keptOnNull;
  private final boolean keepsOrigin;
  private final UnsafeProjection projection;
  private final BlockBuilder block = new BlockBuilder();
  private long place;

  ChangePacker(Decoding decoding, Shape shape, int task, Tally tally) {
    this.merge = decoding.merge();
    this.tally = tally;
    this.keys = new TupleCodec(shape.keyTypes());
    this.columns = shape.row().fields().size();
    this.keptOnNull = shape.keepable(merge.keepOnNull()).stream().toArray();
    this.keepsOrigin = decoding.keepsOrigin() || merge.ties() == MergeConfig.Ties.STORED;
    this.projection =
        UnsafeProjection.create(
            merge.filledLater().isEmpty() ? shape.sparkRow() : shape.sparkRow().asNullable());
    this.place = (long) task << RANK_BITS;
  }

  BlockBuilder block() {
    return block;
  }

  void truncate(byte[] ordering) {
    tally.truncates.add(new Truncate(place++, ordering, false));
  }

  void delete(byte[] key, byte[] ordering) {
    long fingerprint = keys.fingerprint(key);
    int before = block.size();
    block.add(Entry.Kind.DELETE, fingerprint, place++, key, ordering);
    tally.deletes++;
    count(fingerprint, key, before);
    if (merge.keepsHistory() || merge.marks().deleted() != null) {
      needWholeRow(fingerprint, key);
    }
  }

  /**
   * Adds an upsert; to {@code kept} are added the columns in which its nulls keep earlier values.
   */
  void upsert(
      byte[] key, byte[] ordering, InternalRow row, BitSet kept, Origin origin, long rejectedIn) {
    for (int column : keptOnNull) {
      if (row.isNullAt(column)) {
        kept.set(column);
      }
    }
    long fingerprint = keys.fingerprint(key);
    int before = block.size();
    block.add(
        Entry.Kind.UPSERT,
        fingerprint,
        place++,
        key,
        ordering,
        kept.isEmpty() ? TupleCodec.NONE : kept.toByteArray(),
        keepsOrigin ? Entry.originBytes(origin, rejectedIn) : TupleCodec.NONE,
        projection.apply(row));
    tally.upserts++;
    count(fingerprint, key, before);
    if (merge.keepsHistory()) {
      needWholeRow(fingerprint, key);
    } else if (!kept.isEmpty()) {
      tally.keptColumns.or(kept);
      tally.keepingKeys.add(fingerprint, key);
    }
  }

  /** A row that is closed or marked as deleted is written again, with all of its values. */
  private void needWholeRow(long fingerprint, byte[] key) {
    tally.keptColumns.set(0, columns);
    tally.keepingKeys.add(fingerprint, key);
  }

  private void count(long fingerprint, byte[] key, int sizeBefore) {
    tally.bytes += block.size() - sizeBefore;
    if (!merge.isPlainInsert()) {
      tally.keys.add(fingerprint, key);
    }
  }
}
