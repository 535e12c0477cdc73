package io.streamer.sink;

import static java.util.Objects.requireNonNull;

import io.streamer.change.Changes;
import io.streamer.change.Counts;
import io.streamer.change.Log;
import io.streamer.change.Position;
import io.streamer.change.Progress;
import io.streamer.change.ReadFile;
import io.streamer.change.Shape;
import io.streamer.change.TupleCodec;
import io.streamer.change.table.Snapshots;
import io.streamer.config.MergeConfig;
import io.streamer.config.TargetConfig;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.UUID;
import java.util.function.BiConsumer;
import java.util.function.Function;
import org.apache.commons.collections4.ListUtils;
import org.apache.commons.collections4.SetUtils;
import org.apache.iceberg.AppendFiles;
import org.apache.iceberg.DataFile;
import org.apache.iceberg.SnapshotUpdate;
import org.apache.iceberg.Transaction;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.sql.SparkSession;

/**
 * One stream's way into one table. A batch's rows, its companions' rows and the position after it
 * take effect together, in one commit to the target.
 *
 * <p>After any failure the caller may simply call again: every call begins by reading what is
 * there.
 */
public final class Sink {

  private static final int DRAFT_ATTEMPTS = 20;

  /** A batch that is in the table. */
  public record Committed(Position position, Counts counts) {}

  private final String stream;
  private final MergeConfig merge;

  private final Tables tables;
  private final TableHandle target;
  private final TableShape shapes;
  private final Companion ledger;
  private final Companion files;
  private final ReplayLog replays;
  private final Folding folding;
  private final WritePath writePath;
  private final Maintenance maintenance;

  /** The attempts at the batch in hand, by commit id. One that seemed to fail may have landed. */
  private final Map<String, Counts> attempts = new HashMap<>();

  public Sink(
      SparkSession session, String stream, TargetConfig config, MergeConfig merge, Log log) {
    this(session, stream, TableHandle.resolve(session, config.name()), config, merge, log);
  }

  private Sink(
      SparkSession session,
      String stream,
      TableHandle table,
      TargetConfig config,
      MergeConfig merge,
      Log log) {
    this.stream = stream;
    this.merge = merge;
    this.tables = new Tables(session, table, log);
    this.target = tables.target();
    this.ledger = tables.ledger();
    this.files = tables.files();
    this.replays = new ReplayLog(session, tables);
    this.shapes = new TableShape(session, target, config, merge, log);
    this.folding = new Folding(session, tables, config, merge);
    this.writePath = new WritePath(session, target, folding, merge, log);
    this.maintenance = new Maintenance(session, tables, config.upkeep());
  }

  /** A sink that changes nothing outside this process, to {@link #rehearse} with. */
  public static Sink draft(
      SparkSession session, String stream, TargetConfig config, MergeConfig merge, Log log) {
    TableHandle real = TableHandle.resolve(session, config.name());
    // If the job commits while the tables are read, the companions could seem to lack entries.
    for (int attempt = 1; ; attempt++) {
      real.refresh();
      Sink draft = new Sink(session, stream, real.draft(), config, merge, log);
      if (draft.tables.read().id().equals(Checkpoint.of(real, warning -> {}).id())
          || attempt == DRAFT_ATTEMPTS) {
        return draft;
      }
    }
  }

  /** A stream's position, read without changing anything. */
  public static Position peek(SparkSession session, TargetConfig config, String stream) {
    TableHandle table = TableHandle.resolve(session, config.name());
    table.refresh();
    return Checkpoint.of(table, warning -> {}).position(stream);
  }

  /** The bytes of keys and deleted positions that this process has cached. */
  public static long cachedBytes() {
    return FileCache.weight();
  }

  /** As of the last refresh. */
  public Gauges gauges() {
    return Gauges.of(target, stream, folding.cacheUse());
  }

  public Maintenance maintenance() {
    return maintenance;
  }

  public ReplayLog replays() {
    return replays;
  }

  /** Throws unless the table existed at the last refresh. */
  public void requireTable() {
    target.requireExists();
  }

  /** The table's name, without its catalog. */
  public String name() {
    return target.toString();
  }

  public boolean exists() {
    return target.exists();
  }

  /** Reads the table anew, brings its companions into line with it, and returns the position. */
  public Position refresh() {
    return tables.refresh().position(stream);
  }

  /** The shape that the table has, as of the last refresh. */
  public Shape shape() {
    boolean hasLedger =
        !merge.ordering().isEmpty() && ledger.belongsTo(tables.checkpoint().table());
    Shape shape = shapes.read(hasLedger ? ledger.handle().metadata().schema() : null);
    if (hasLedger) {
      Ledger.requireKey(ledger.handle(), merge.key());
    }
    return shape;
  }

  /** The files that this stream has read, by path. */
  public Map<String, ReadFile> filesRead() {
    return FileLog.read(files, stream, tables.checkpoint());
  }

  /**
   * Makes one attempt at committing a batch. The next {@link #refresh()} publishes its companions.
   *
   * @param from the position that the batch began at
   * @param seen the table's shape when the batch was decoded
   * @return empty if the position or the shape is no longer that, so that the batch is void
   * @throws UnavailableException if this attempt failed and another may succeed
   */
  public Optional<Committed> commit(Position from, Shape seen, Changes changes, Progress progress) {
    return commit(from, seen, changes, progress, () -> {});
  }

  /** The same, running {@code onWritten} once the batch's files are there. */
  public Optional<Committed> commit(
      Position from, Shape seen, Changes changes, Progress progress, Runnable onWritten) {
    Position stored = refresh();
    Counts landed = attempts.get(stored.commitId());
    if (landed != null) {
      attempts.clear();
      return Optional.of(new Committed(stored, landed));
    }
    if (!stored.isSame(from) || !adopt(seen, changes)) {
      return Optional.empty();
    }
    Committed committed = writeAndCommit(from, changes, progress, onWritten);
    attempts.clear();
    return Optional.of(committed);
  }

  /**
   * What a batch would do; empty if it is void, as for a commit. This gives the table the batch's
   * shape, so it is for a {@link #draft}.
   */
  public Optional<Rehearsal> rehearse(Shape seen, Changes changes) {
    return adopt(seen, changes)
        ? Optional.of(Rehearsal.of(folding, changes, rules(changes), stamp()))
        : Optional.empty();
  }

  private Stamp stamp() {
    return new Stamp(
        stream,
        tables.checkpoint().number() + 1,
        UUID.randomUUID().toString(),
        System.currentTimeMillis() * 1000);
  }

  private String orderedBy() {
    return String.join(",", merge.ordering()).toLowerCase(Locale.ROOT);
  }

  private Rules rules(Changes changes) {
    return new Rules(
        merge,
        changes.truncates(),
        tables.checkpoint().truncatedAt().getOrDefault(orderedBy(), TupleCodec.NONE),
        tables.checkpoint().clearedIn(),
        changes.shape().storesOrdering() || merge.keepsHistory() || merge.syncs());
  }

  /** Gives the table the batch's shape, unless someone gave it another meanwhile. */
  private boolean adopt(Shape seen, Changes changes) {
    Shape wanted = changes.shape();
    Shape present = shape();
    if (present.open() == seen.open() && present.isLike(seen)) {
      shapes.adopt(wanted, changes.upserts() > 0);
      if (!tables.checkpoint().table().equals(target.metadata().uuid())) {
        // The table is new, and its companions may be those of an earlier one.
        if (!refresh().isSame(Position.START)) {
          return false;
        }
      }
    }
    if (!target.exists()) {
      return false;
    }
    Shape adopted = shape();
    return adopted
        .with(
            adopted.row(),
            field ->
                Shape.isUnknown(field.type())
                    ? wanted.ordering().get(field.fieldId()).type()
                    : field.type())
        .isLike(wanted);
  }

  private Committed writeAndCommit(
      Position from, Changes changes, Progress progress, Runnable onWritten) {
    Checkpoint base = tables.checkpoint();
    Stamp stamp = stamp();
    Rules rules = rules(changes);
    Written written = writePath.write(changes, rules, stamp);

    Counts counts = written.counts().plus(changes.dropped());
    Position next =
        new Position(
            from.batch() + 1,
            stamp.commitId(),
            from.started() || changes.size() > 0,
            progress.source(),
            progress.restarts() ? stamp.number() : from.resetAt(),
            from.total().plus(counts),
            new TreeSet<>(SetUtils.union(from.proven(), progress.proven())));
    Map<Companion, List<DataFile>> beside = writeCompanions(changes, progress, written, stamp);
    // A source that must be read in full to learn that it is idle.
    if (merge.syncs()
        && beside.isEmpty()
        && written.onlyAdds()
        && written.rows().isEmpty()
        && progress.source().toString().equals(from.source().toString())
        && !progress.restarts()) {
      return new Committed(from, counts);
    }
    onWritten.run();
    Map<String, Checkpoint.Staged> staged = new TreeMap<>(base.companions());
    beside.forEach(
        (companion, rows) ->
            staged.put(companion.name(), tables.publisher(companion).stage(rows, base, stamp)));
    Checkpoint after =
        new Checkpoint(
            Checkpoint.VERSION,
            base.table(),
            stamp.number(),
            stamp.commitId(),
            with(base.streams(), stream, next),
            staged,
            rules.finalFloor().length == 0
                ? base.truncatedAt()
                : with(base.truncatedAt(), orderedBy(), rules.finalFloor()),
            changes.truncates().stream().anyMatch(truncate -> truncate.ordering().length == 0)
                ? stamp.number()
                : base.clearedIn());

    Orphans.requirePresent(target.table().io(), written.newFiles());
    beside.forEach(
        (companion, rows) ->
            Orphans.requirePresent(
                companion.handle().table().io(), rows.stream().map(DataFile::location)));
    attempts.put(stamp.commitId(), counts);
    target.commit(
        transaction -> {
          SnapshotUpdate<?> update = snapshot(transaction, written);
          StoredBatch.describe(update, stream, counts);
          if (!merge.isPlainInsert() && !merge.keepsHistory()) {
            update.set(Snapshots.KEY, Snapshots.describeKey(merge.key()));
            update.set(Snapshots.DELETED_KEYS, Long.toString(counts.deleted()));
          }

          after.commitWith(update, transaction, target, base);
        },
        () -> {
          written.deleteFiles(target.table().io());
          beside.forEach(
              (companion, rows) ->
                  tables
                      .publisher(companion)
                      .unstage(rows, requireNonNull(staged.get(companion.name()))));
        });
    return new Committed(next, counts);
  }

  /** The new files of each companion that gets any. */
  private Map<Companion, List<DataFile>> writeCompanions(
      Changes changes, Progress progress, Written written, Stamp stamp) {
    Map<Companion, List<DataFile>> beside = new HashMap<>(Map.of(ledger, written.ledger()));
    BiConsumer<Companion, Function<Companion, List<DataFile>>> add =
        (companion, write) -> {
          companion.ensure(tables.checkpoint().table(), List.of());
          beside.merge(companion, write.apply(companion), ListUtils::union);
        };
    if (!progress.files().isEmpty()) {
      add.accept(files, log -> FileLog.write(log, progress.files(), stamp));
    }
    if (!progress.gaps().isEmpty()) {
      add.accept(tables.rejects(), log -> RejectLog.writeGaps(log, progress.gaps(), stamp));
    }
    if (changes.dropped().rejected() > 0) {
      add.accept(tables.rejects(), log -> RejectLog.write(log, changes, stamp));
    }
    JavaRDD<String> resent = progress.resent();
    if (resent != null) {
      add.accept(tables.replayed(), log -> ReplayLog.write(log, resent, changes, stamp));
    }
    beside.values().removeIf(List::isEmpty);
    return beside;
  }

  private SnapshotUpdate<?> snapshot(Transaction transaction, Written written) {
    // New rows of any other operation rest on their keys being absent, which must be validated.
    if (!written.onlyAdds() || !(merge.isPlainInsert() || written.rows().isEmpty())) {
      return written.addTo(transaction.newRowDelta(), target.metadata());
    }
    AppendFiles append = transaction.newAppend();
    written.rows().forEach(append::appendFile);
    return append;
  }

  private static <V> Map<String, V> with(Map<String, V> map, String key, V value) {
    Map<String, V> copy = new TreeMap<>(map);
    copy.put(key, value);
    return copy;
  }
}
