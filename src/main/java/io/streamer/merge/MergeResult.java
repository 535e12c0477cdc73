package io.streamer.merge;

/**
 * What became of a source's rows.
 *
 * @param ignored those that changed nothing: their key was absent or present against the
 *     operation's wish, or they were not the newest
 */
public record MergeResult(long inserted, long updated, long deleted, long ignored) {}
