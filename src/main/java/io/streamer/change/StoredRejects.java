package io.streamer.change;

import org.apache.spark.api.java.JavaRDD;

/**
 * The next rejects that no replay has settled, in their order of arrival.
 *
 * @param lastCommit the number of the last commit that they are from
 * @param left how many more there are in later commits
 */
public record StoredRejects(JavaRDD<Reject> rejects, long lastCommit, long left) {}
