package io.streamer.transform;

import java.util.Map;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructType;

/**
 * A step of your own, which adds columns to each row about to be written. List the class in {@code
 * META-INF/services/io.streamer.transform.Step}, and its name in {@code streamer.enrich.steps}.
 *
 * <p>The driver and each task make an instance of their own. A row may be given to a step more than
 * once.
 */
public interface Step extends AutoCloseable {
  /** The short name that the settings use. */
  String name();

  /**
   * Takes the step's options, and returns the columns that it adds. An {@link
   * IllegalArgumentException} is shown as a mistake in the settings.
   */
  StructType open(Map<String, String> options);

  /**
   * The values of those columns for a row, whose columns can be read by name. An exception stops
   * the job before the batch is committed.
   */
  Row apply(Row row) throws Exception;

  @Override
  default void close() {}
}
