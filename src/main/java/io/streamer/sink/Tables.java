package io.streamer.sink;

import static java.util.Objects.requireNonNull;

import io.streamer.change.Log;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.SparkSession;

/** The target and its companions, kept in agreement. */
final class Tables {
  private final Log log;
  private final TableHandle target;
  private final Companion ledger;
  private final Companion files;
  private final Companion rejects;
  private final Companion replayed;
  private final Map<Companion, Publisher> publishers = new HashMap<>();
  private boolean knowsReplays = true;
  private Checkpoint checkpoint = Checkpoint.none("");

  Tables(SparkSession session, TableHandle target, Log log) {
    JavaSparkContext spark = JavaSparkContext.fromSparkContext(session.sparkContext());
    this.log = log;
    this.target = target;
    this.ledger = Ledger.beside(target);
    this.files = FileLog.beside(target);
    this.rejects = RejectLog.beside(target);
    this.replayed = ReplayLog.beside(target);
    companions()
        .forEach(companion -> publishers.put(companion, new Publisher(companion, target, spark)));
  }

  Publisher publisher(Companion companion) {
    return requireNonNull(publishers.get(companion));
  }

  TableHandle target() {
    return target;
  }

  Companion ledger() {
    return ledger;
  }

  Companion files() {
    return files;
  }

  Companion rejects() {
    return rejects;
  }

  Companion replayed() {
    return replayed;
  }

  /** Whether the marks of replays were all there at the last refresh. */
  boolean knowsReplays() {
    return knowsReplays;
  }

  List<Companion> companions() {
    return List.of(ledger, files, rejects, replayed);
  }

  /** The checkpoint as of the last refresh. */
  Checkpoint checkpoint() {
    return checkpoint;
  }

  /** Reads the tables anew, and changes none. */
  Checkpoint read() {
    // Companions first: one that is ahead of a target read after it has truly been rolled back.
    companions().forEach(Companion::refresh);
    target.refresh();
    checkpoint = Checkpoint.of(target, log::warn);
    return checkpoint;
  }

  /** Reads the tables anew, and brings the companions into line with the target. */
  Checkpoint refresh() {
    read();
    if (!target.exists()) {
      return checkpoint;
    }
    if (!publisher(ledger).reconcile(checkpoint, false)) {
      log.warn(
          ledger.handle()
              + " lacks entries that it once had, so late changes can bring back rows that were deleted before.");
    }
    // Users may drop their rejects whenever they like.
    publisher(rejects).reconcile(checkpoint, false);
    knowsReplays = publisher(replayed).reconcile(checkpoint, false);
    if (!publisher(files).reconcile(checkpoint, true)) {
      throw FileLog.incomplete(files, target);
    }
    return checkpoint;
  }
}
