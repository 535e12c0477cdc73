package io.streamer.sink;

import io.streamer.change.DataException;
import io.streamer.change.Shape;
import io.streamer.change.UnavailableException;
import io.streamer.change.Words;
import io.streamer.config.SettingsException;
import io.streamer.table.StoredFile;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;
import org.apache.iceberg.BaseTable;
import org.apache.iceberg.CatalogUtil;
import org.apache.iceberg.DataFile;
import org.apache.iceberg.GenericManifestFile;
import org.apache.iceberg.ManifestFiles;
import org.apache.iceberg.ManifestWriter;
import org.apache.iceberg.PartitionSpec;
import org.apache.iceberg.Schema;
import org.apache.iceberg.Snapshot;
import org.apache.iceberg.SnapshotUpdate;
import org.apache.iceberg.Table;
import org.apache.iceberg.TableProperties;
import org.apache.iceberg.Transaction;
import org.apache.iceberg.UpdateSchema;
import org.apache.iceberg.expressions.Expressions;
import org.apache.iceberg.io.CloseableIterable;
import org.apache.iceberg.io.FileIO;
import org.apache.iceberg.io.OutputFile;
import org.apache.iceberg.types.Type;
import org.apache.iceberg.types.TypeUtil;
import org.apache.iceberg.types.Types;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.catalyst.InternalRow;

/**
 * A table beside the target that holds what the target cannot. Its files are written first, named
 * by the target's commit, and published after it, so that commit decides for both.
 */
final class Companion {
  private static final String VERSION = "streamer.companion.version";
  private static final String OWNER = "streamer.companion.table-uuid";

  /** The number and id of the last commit whose files are here, as {@code NUMBER:ID}. */
  private static final String PUBLISHED = "streamer.companion.published";

  private static final String NOTHING = "0:";
  private static final long ROWS_PER_TASK = 100_000;

  private final String name;
  private final TableHandle target;
  private final TableHandle handle;
  private final List<Types.NestedField> fixedColumns;
  private final JavaSparkContext spark;

  /** The last commit for which this process staged files. */
  private String stagedHere = "";

  /** A companion named {@code T__name}, whose rows always have {@code fixedColumns}. */
  Companion(
      String name,
      TableHandle target,
      List<Types.NestedField> fixedColumns,
      JavaSparkContext spark) {
    this.name = name;
    this.target = target;
    this.handle = target.sibling("__" + name);
    this.fixedColumns = fixedColumns;
    this.spark = spark;
  }

  String name() {
    return name;
  }

  TableHandle handle() {
    return handle;
  }

  void refresh() {
    handle.refresh();
    int version =
        handle.exists() ? handle.metadata().propertyAsInt(VERSION, 0) : Checkpoint.VERSION;
    if (version == 0) {
      throw new SettingsException(
          "Streamer needs the name "
              + handle
              + " for a table of its own, but another table has it. Rename that table.");
    } else if (version > Checkpoint.VERSION) {
      throw Checkpoint.newer("The table " + handle, version);
    }
  }

  /** Whether the table exists and describes the target with this UUID. */
  boolean belongsTo(String target) {
    return handle.exists() && target.equals(handle.metadata().property(OWNER, ""));
  }

  /**
   * Makes the table agree with a checkpoint that was read after the last refresh: publishes what is
   * pending, and discards what was rolled back or belongs to an earlier target.
   *
   * @param mustBeWhole whether to leave a table that lacks rows as it is, so that it keeps saying
   *     so
   * @return false if rows that the checkpoint counts on are missing
   */
  boolean reconcile(Checkpoint checkpoint, boolean mustBeWhole) {
    Checkpoint.Staged staged = checkpoint.companions().get(name);
    if (!handle.exists()) {
      return staged == null;
    }
    String wanted = staged == null ? NOTHING : staged.number() + ":" + staged.id();
    if (!belongsTo(checkpoint.table())) {
      discardAfter(-1, NOTHING, checkpoint.table());
    }
    if (mark().equals(wanted)) {
      return true;
    }
    if (staged == null || number(mark()) > staged.number()) {
      discardAfter(number(wanted), wanted, checkpoint.table());
      return true;
    }
    if (!staged.table().equals(handle.metadata().uuid())) {
      return false;
    }
    if (number(mark()) > staged.previous()) {
      // A rolled-back commit was published late, after its number had been given out again.
      discardAfter(staged.previous(), staged.previous() + ":", checkpoint.table());
    }
    boolean whole = number(mark()) == staged.previous();
    if (whole || !mustBeWhole) {
      publish(staged, wanted);
    }
    return whole;
  }

  /**
   * Creates the table if need be, and adds or widens {@code columns}, which go before the fixed
   * ones.
   */
  void ensure(String target, List<Types.NestedField> columns) {
    if (!handle.exists()) {
      Map<String, String> properties = new HashMap<>(TableCreator.DEFAULTS);
      properties.putAll(
          Map.of(VERSION, Integer.toString(Checkpoint.VERSION), OWNER, target, PUBLISHED, NOTHING));
      handle.create(
          TableCreator.schema(Stream.concat(columns.stream(), fixedColumns.stream()).toList()),
          PartitionSpec.unpartitioned(),
          properties);
    }
    Schema schema = handle.metadata().schema();
    List<Types.NestedField> changed =
        Stream.concat(
                columns.stream()
                    .filter(column -> !column.type().equals(schema.findType(column.name()))),
                fixedColumns.stream().filter(column -> schema.findField(column.name()) == null))
            .toList();
    if (changed.isEmpty()) {
      return;
    }
    handle.commit(
        transaction -> {
          UpdateSchema update = transaction.updateSchema();
          for (Types.NestedField column : changed) {
            Type present = schema.findType(column.name());
            if (present == null) {
              update.addColumn(null, column.name(), column.type());
            } else if (TypeUtil.isPromotionAllowed(present, column.type().asPrimitiveType())) {
              update.updateColumn(column.name(), column.type().asPrimitiveType());
            } else {
              throw new DataException(
                  handle
                      + " holds "
                      + column.name()
                      + " as "
                      + present
                      + ", but it is now "
                      + column.type()
                      + ". Drop "
                      + handle
                      + " to go on; late changes can then bring back rows that were deleted before.");
            }
          }
          update.commit();
        },
        () -> {});
    handle.refresh();
  }

  /** Sets a property of the table to true, once. */
  void flag(String property) {
    if (!handle.metadata().propertyAsBoolean(property, false)) {
      handle.commit(
          transaction -> transaction.updateProperties().set(property, "true").commit(), () -> {});
      handle.refresh();
    }
  }

  /** The schema for writing rows that have {@code columns} and then the fixed ones. */
  Schema schemaOf(List<Types.NestedField> columns) {
    Schema schema = handle.metadata().schema();
    return new Schema(
        Stream.concat(columns.stream(), fixedColumns.stream())
            .map(column -> schema.findField(column.name()))
            .toList());
  }

  /** Writes a few rows of the fixed columns from the driver. */
  List<DataFile> write(Iterator<InternalRow> rows) {
    return new RowWriter(handle.table(), schemaOf(List.of())).writeAll(rows);
  }

  /** Writes about {@code count} rows of the fixed columns. */
  List<DataFile> write(JavaRDD<InternalRow> rows, long count) {
    try (SharedTable table = new SharedTable(spark, handle, schemaOf(List.of()))) {
      return table.writeAll(rows.coalesce((int) (count / ROWS_PER_TASK + 1))).rows();
    }
  }

  /** Writes the manifest that the commit after {@code base} will name. */
  Checkpoint.Staged stage(List<DataFile> files, Checkpoint base, Stamp stamp) {
    BaseTable table = handle.table();
    OutputFile out =
        table
            .io()
            .newOutputFile(table.operations().metadataFileLocation(stamp.commitId() + "-m0.avro"));
    ManifestWriter<DataFile> writer =
        ManifestFiles.write(2, PartitionSpec.unpartitioned(), out, null);
    try (writer) {
      files.forEach(writer::add);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    stagedHere = stamp.commitId();
    Checkpoint.Staged before = base.companions().get(name);
    String uuid = handle.metadata().uuid();
    return new Checkpoint.Staged(
        uuid,
        stamp.number(),
        stamp.commitId(),
        before == null || !before.table().equals(uuid) ? 0 : before.number(),
        out.location(),
        writer.length(),
        files.size(),
        files.stream().mapToLong(DataFile::recordCount).sum());
  }

  /** Deletes what was staged for a commit that certainly failed. */
  void unstage(List<DataFile> files, Checkpoint.Staged staged) {
    CatalogUtil.deleteFiles(
        handle.table().io(),
        Stream.concat(files.stream().map(DataFile::location), Stream.of(staged.manifest()))
            .toList(),
        "uncommitted");
  }

  /** Until they are published, no snapshot protects staged files from orphan removal. */
  private void requireStagedFiles(Checkpoint.Staged staged) {
    FileIO io = handle.table().io();
    Optional<String> missing = Orphans.findMissing(io, Stream.of(staged.manifest()));
    if (missing.isEmpty()) {
      try (CloseableIterable<String> paths =
          ManifestFiles.readPaths(
              GenericManifestFile.copyOf(new StagedManifest(staged)).withSnapshotId(0L).build(),
              io,
              handle.table().specs())) {
        missing = Orphans.findMissing(io, StreamSupport.stream(paths.spliterator(), false));
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }
    String before = mark();
    handle.refresh();
    if (!handle.exists() || !mark().equals(before)) {
      throw new UnavailableException(
          "Another writer changed " + handle + " during this batch.", null);
    } else if (missing.isPresent()) {
      throw new DataException(
          "The job ended before its last batch had reached "
              + handle
              + ", and the file "
              + missing.get()
              + " has been deleted since, probably as an orphan. "
              + wayBack(staged.id()));
    }
  }

  /** How to take a commit back, in words. */
  private String wayBack(String commit) {
    List<Snapshot> newestFirst = Expiry.ancestors(target.metadata());
    int first =
        IntStream.range(0, newestFirst.size())
            .filter(
                i -> newestFirst.get(i).summary().getOrDefault(Checkpoint.KEY, "").contains(commit))
            .max()
            .orElse(newestFirst.size());
    if (first + 1 >= newestFirst.size()) {
      return "No snapshot from before that batch is left. Drop "
          + target
          + " to start over, or "
          + handle
          + " to go on without it.";
    }
    return "To read that batch again, run the SQL: CALL system.rollback_to_snapshot('"
        + target
        + "', "
        + newestFirst.get(first + 1).snapshotId()
        + ")."
        + (first == 0
            ? ""
            : " That also undoes the "
                + Words.count(first, "snapshot")
                + " after it, whoever wrote them.");
  }

  private void publish(Checkpoint.Staged staged, String mark) {
    if (!staged.id().equals(stagedHere)) {
      requireStagedFiles(staged);
    }
    Snapshot current = handle.metadata().currentSnapshot();
    boolean mergeIsDue =
        current != null
            && current.dataManifests(handle.table().io()).size()
                >= handle
                    .metadata()
                    .propertyAsInt(
                        TableProperties.MANIFEST_MIN_MERGE_COUNT,
                        TableProperties.MANIFEST_MIN_MERGE_COUNT_DEFAULT);
    handle.commit(
        transaction -> {
          if (mergeIsDue) {
            transaction.newAppend().commit();
          }
          // A merging append that loses a race deletes the manifest it was given, which the winner
          // has published or the next attempt needs. So the merging is left to the empty one above.
          advance(
              transaction,
              transaction.newFastAppend().appendManifest(new StagedManifest(staged)),
              mark,
              owner());
        },
        () -> {});
    handle.refresh();
  }

  /** Removes the rows of later commits, or with -1 all rows and the columns that went with them. */
  private void discardAfter(long number, String mark, String target) {
    Table table = handle.frozen();
    List<StoredFile> files =
        StoredFile.plan(table.newScan().filter(Expressions.greaterThan(Stamp.NUMBER, number)));
    int column = Shape.indexOf(table.schema().asStruct(), Stamp.NUMBER);
    Written kept =
        number < 0
            ? Written.removing(files)
            : Rewriter.rewrite(
                spark,
                handle,
                files.stream().map(List::of).toList(),
                (row, position) -> row.getLong(column) <= number);
    handle.commit(
        transaction -> {
          advance(
              transaction, kept.addTo(transaction.newRowDelta(), handle.metadata()), mark, target);
          List<String> stale =
              table.schema().columns().stream()
                  .map(Types.NestedField::name)
                  .filter(
                      present ->
                          number < 0
                              && fixedColumns.stream()
                                  .noneMatch(fixed -> fixed.name().equals(present)))
                  .toList();
          if (!stale.isEmpty()) {
            UpdateSchema update = transaction.updateSchema();
            stale.forEach(update::deleteColumn);
            update.commit();
          }
        },
        () -> kept.deleteFiles(table.io()));
    handle.refresh();
  }

  /** Commits a snapshot and the new mark, fenced so that only one process can take this step. */
  private void advance(
      Transaction transaction, SnapshotUpdate<?> update, String mark, String target) {
    String expectedMark = mark();
    String expectedOwner = owner();
    update.set(PUBLISHED, mark);
    update.set(OWNER, target);
    update.validateWith(
        handle.fence(
            now ->
                expectedMark.equals(now.property(PUBLISHED, NOTHING))
                    && expectedOwner.equals(now.property(OWNER, ""))));
    update.commit();
    transaction.updateProperties().set(PUBLISHED, mark).set(OWNER, target).commit();
  }

  private String mark() {
    return handle.metadata().property(PUBLISHED, NOTHING);
  }

  private String owner() {
    return handle.metadata().property(OWNER, "");
  }

  private static long number(String mark) {
    return Long.parseLong(mark.substring(0, mark.indexOf(':')));
  }
}
