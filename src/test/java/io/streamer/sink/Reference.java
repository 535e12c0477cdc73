package io.streamer.sink;

/** A model of what a table holds, which takes one change at a time. */
interface Reference {
  void apply(Model.Change change);

  default long stale() {
    return 0;
  }

  default long rejected() {
    return 0;
  }
}
