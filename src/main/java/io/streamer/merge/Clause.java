package io.streamer.merge;

import java.util.List;
import java.util.Map;
import org.apache.spark.sql.Column;
import org.jspecify.annotations.Nullable;

/**
 * One clause of a merge.
 *
 * @param update null unless it updates
 * @param insert null unless it inserts; a clause that does neither deletes
 */
record Clause(
    Kind kind,
    @Nullable Column condition,
    @Nullable Map<String, Column> update,
    @Nullable Map<String, Column> insert) {

  enum Kind {
    MATCHED("whenMatched"),
    NOT_MATCHED("whenNotMatched"),
    ONLY_ON_TARGET("whenNotMatchedAndExistsOnlyOnTarget");

    final String method;

    Kind(String method) {
      this.method = method;
    }
  }

  boolean deletes() {
    return update == null && insert == null;
  }

  /** Throws unless this may follow the {@code earlier} clauses. */
  void requireAllowedAfter(List<Clause> earlier) {
    for (Clause other : earlier.stream().filter(clause -> clause.kind == kind).toList()) {
      if (other.condition == null) {
        throw new MergeException(
            "Only the last "
                + kind.method
                + " clause may be without a condition; no row would reach the one after it.");
      } else if (kind == Kind.MATCHED && other.deletes() == deletes()) {
        throw new MergeException(
            "A merge may have at most one whenMatched clause that "
                + (deletes() ? "deletes." : "updates."));
      }
    }
  }
}
