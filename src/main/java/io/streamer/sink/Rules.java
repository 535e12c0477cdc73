package io.streamer.sink;

/**
 * What is the same for every key of a batch.
 *
 * @param floor the ordering value of earlier truncates, which every key remembers
 * @param storesOrdering whether a stored row tells its own ordering value
 */
record Rules(MergeConfig merge, List<Truncate> truncates, byte[] floor, boolean storesOrdering) implements Serializable {

  /** The floor after this batch. */
  byte[] finalFloor() {
    return truncates.stream().map(Truncate::ordering).reduce(floor, TupleCodec::max);
  }
}
