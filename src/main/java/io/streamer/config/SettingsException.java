package io.streamer.config;

import java.util.List;

/** Wrong usage, settings, schema file or SQL: something the user wrote and can mend. */
public final class SettingsException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  public SettingsException(String problem) {
    super(problem);
  }

  public SettingsException(String problem, Throwable cause) {
    super(problem, cause);
  }

  /** Throws one exception that lists every problem, if there is any. */
  public static void throwIfAny(List<String> problems) {
    if (problems.size() == 1) {
      throw new SettingsException(problems.get(0));
    }
    if (!problems.isEmpty()) {
      throw new SettingsException(
          problems.size() + " problems in the settings:\n  - " + String.join("\n  - ", problems));
    }
  }
}
