package io.streamer.format;

import io.streamer.change.Reject;
import io.streamer.format.value.FolderColumns;
import io.streamer.format.value.Misfit;
import org.jspecify.annotations.Nullable;

/** Takes what a reader finds, in the order of arrival. */
public interface Receiver {
  /** A decoded record, still in its envelope; null for a JSON {@code null}. */
  void record(@Nullable Object value, Raw raw);

  /** A message without a value, which deletes {@code key}: a record of key fields, or one value. */
  void tombstone(Object key, Raw raw);

  void reject(Misfit misfit, Raw raw);

  /** A record that says nothing about any row. */
  void skip();

  /** The columns that the records from now on take from their file's folders. */
  void folders(@Nullable FolderColumns columns);

  /** Says that what comes from now on is this stored reject, decoded again. */
  void resend(Reject stored);

  void warn(String message);

  /** How many records, tombstones and rejects have come so far. */
  long received();
}
