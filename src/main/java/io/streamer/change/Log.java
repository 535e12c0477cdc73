package io.streamer.change;

/** Where a job tells its user what it is doing. */
public interface Log {
  void info(String message);

  /** Shows a warning; the same text is not repeated. */
  void warn(String message);

  /** This log with a job's name before each message, unless that is empty. */
  default Log about(String job) {
    Log whole = this;
    return job.isEmpty()
        ? this
        : new Log() {
          @Override
          public void info(String message) {
            whole.info(job + ": " + message);
          }

          @Override
          public void warn(String message) {
            whole.warn(job + ": " + message);
          }
        };
  }
}
