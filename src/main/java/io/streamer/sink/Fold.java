package io.streamer.sink;

import io.streamer.change.Entry;

/**
 * One key: what is stored for it, and what its changes make of that when they are applied one at a
 * time in their order of arrival.
 */
interface Fold {
  Entry first();

  /** Learns of a row of the table or of the ledger that has this key. */
  void found(Entry located);

  void fold(FoldOutput out);
}
