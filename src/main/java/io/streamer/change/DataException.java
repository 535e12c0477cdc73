package io.streamer.change;

/** The data needs a decision from the user. Nothing was committed for the batch. */
public final class DataException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  private final boolean schemaStop;

  public DataException(String message) {
    this(message, false);
  }

  private DataException(String message, boolean schemaStop) {
    super(message);
    this.schemaStop = schemaStop;
  }

  /** The data needs a change of the table's columns that is forbidden or impossible. */
  public static DataException schemaStop(String message) {
    return new DataException(message, true);
  }

  public boolean isSchemaStop() {
    return schemaStop;
  }
}
