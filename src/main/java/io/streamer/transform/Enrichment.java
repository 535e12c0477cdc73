package io.streamer.transform;

import io.streamer.change.BlockBuilder;
import io.streamer.change.Enricher;
import io.streamer.change.Entry;
import io.streamer.change.Pump;
import io.streamer.change.Shape;
import io.streamer.config.TransformConfig;
import io.streamer.format.Decoding;
import java.io.Serializable;
import java.util.Iterator;
import java.util.List;
import org.apache.iceberg.types.Types;
import org.apache.spark.TaskContext;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.types.StructType;

/** The enrichment of one batch: its lookups, its select list and the user's own steps. */
final class Enrichment implements Enricher {
  private final Lookups lookups;
  private final Task task;

  /** What a task needs to enrich rows. */
  private record Task(
      TransformConfig config, Sql sql, Decoding decoding, List<StructType> lookupTypes)
      implements Serializable {
    RowEnricher open(Shape shape) {
      return new RowEnricher(config, sql, decoding, shape, lookupTypes);
    }

    <T> Iterator<byte[]> run(Shape shape, Iterator<T> items, Feeder<T> feeder) {
      RowEnricher enricher = open(shape);
      TaskContext.get()
          .addTaskCompletionListener(
              (org.apache.spark.util.TaskCompletionListener) context -> enricher.close());
      BlockBuilder out = new BlockBuilder();
      return new Pump<>() {
        @Override
        protected boolean step() {
          while (items.hasNext() && out.size() < BlockBuilder.FULL_BYTES) {
            feeder.feed(items.next(), enricher, out);
          }
          emit(out.take());
          return items.hasNext();
        }
      };
    }
  }

  private interface Feeder<T> {
    void feed(T item, RowEnricher enricher, BlockBuilder out);
  }

  Enrichment(
      SparkSession spark, TransformConfig config, List<Input> inputs, Sql sql, Decoding decoding) {
    this.lookups = new Lookups(spark, config.lookups(), inputs);
    this.task = new Task(config, sql, decoding, lookups.types());
  }

  /** The columns that it makes of rows of this shape. */
  List<Types.NestedField> columns(Shape shape) {
    lookups.requireLocalColumns(shape);
    try (RowEnricher enricher = task.open(shape)) {
      return enricher.columns();
    }
  }

  @Override
  public JavaRDD<byte[]> enrich(Shape shape, JavaRDD<byte[]> blocks) {
    Task work = task;
    if (work.lookupTypes.isEmpty()) {
      return blocks.mapPartitions(
          some ->
              work.run(
                  shape,
                  some,
                  (block, enricher, out) ->
                      Entry.forEach(block, entry -> enricher.enrich(entry, null, out))));
    }
    return lookups
        .join(shape, blocks)
        .mapPartitions(
            rows ->
                work.run(
                    shape,
                    rows,
                    (row, enricher, out) ->
                        Entry.forEach(
                            row.getBinary(0), entry -> enricher.enrich(entry, row, out))));
  }
}
