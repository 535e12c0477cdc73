package io.streamer;

import static org.assertj.core.api.Assertions.assertThat;

import io.streamer.testing.FaultyCatalog;
import io.streamer.testing.FaultyFileIO;
import io.streamer.testing.Fixture;
import io.streamer.testing.Outcome;
import io.streamer.testing.SharedSpark;
import io.streamer.testing.Traffic;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.apache.hadoop.fs.FSError;
import org.apache.iceberg.exceptions.CommitFailedException;
import org.apache.iceberg.exceptions.CommitStateUnknownException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Failing storage, a failing catalog and other writers, at each step of a batch. */
class FaultsIT {
  private final Traffic traffic = new Traffic(5);
  private Fixture disturbed;
  private Fixture calm;

  private void start(String operation) {
    calm = Fixture.ordered().set("merge.operation.type", operation).set("batch.max.files", 100);
    disturbed =
        Fixture.faulty().set("merge.operation.type", operation).set("maintenance.enabled", false);
    addBatch().run().succeeds();
  }

  private Fixture addBatch() {
    String[] lines = traffic.next();
    calm.json(lines);
    return disturbed.json(lines);
  }

  private void assertUndisturbed() {
    calm.run().succeeds();
    traffic.assertAlike(disturbed, calm);
  }

  private String path(String rest) {
    return "/" + disturbed.table().replaceFirst(".*\\.", "") + rest;
  }

  private static void fillDisk() {
    // This is how Hadoop's local file system reports it.
    try {
      java.lang.reflect.Constructor<FSError> hidden =
          FSError.class.getDeclaredConstructor(Throwable.class);
      hidden.setAccessible(true);
      throw hidden.newInstance(new IOException("No space left on device"));
    } catch (ReflectiveOperationException e) {
      throw new IllegalStateException(e);
    }
  }

  private static void dropConnection() {
    throw new UncheckedIOException(new IOException("Connection reset"));
  }

  /**
   * Each fault first ends a run, and then strikes the next run once, which Spark or the job
   * retries.
   */
  @ParameterizedTest
  @ValueSource(strings = {"upsert", "insert"})
  void storageFailsAtEachFileOfTheProtocol(String operation) {
    start(operation);
    List<String> steps =
        new ArrayList<>(
            List.of(
                "/data/(?!.*deletes)",
                "__rejects/data/",
                "__files/metadata/.*-m0.avro",
                "/metadata/snap-",
                "/metadata/.*json",
                "__rejects/metadata/snap-",
                "__files/metadata/.*json"));
    if (operation.equals("upsert")) {
      steps.addAll(List.of("/data/.*deletes", "__ledger/data/", "__ledger/metadata/snap-"));
    }
    boolean fullDiskFirst = false;
    for (String step : steps) {
      fullDiskFirst = !fullDiskFirst;
      addBatch();
      try (FaultyFileIO.Hook fault =
          FaultyFileIO.on(
              path(step),
              fullDiskFirst ? FaultyFileIO.Moment.BEFORE : FaultyFileIO.Moment.AFTER,
              99,
              FaultsIT::fillDisk)) {
        disturbed.set("retry.timeout", 0).run().exits(4, "No space left on device");
        assertThat(fault.hits()).as(step).hasPositiveValue();
      }
      try (FaultyFileIO.Hook fault =
          FaultyFileIO.on(
              path(step),
              fullDiskFirst ? FaultyFileIO.Moment.AFTER : FaultyFileIO.Moment.BEFORE,
              1,
              FaultsIT::dropConnection)) {
        disturbed.set("retry.timeout", 20).run().succeeds();
        assertThat(fault.hits()).as(step).hasValue(1);
      }
    }
    assertUndisturbed();
  }

  @Test
  void anInsertWhoseCommitLandsUnconfirmedIsNotRepeated() {
    start("insert");
    for (RuntimeException failure :
        List.of(
            new CommitFailedException("refused"),
            new CommitStateUnknownException(new IOException("no reply")))) {
      for (String suffix : List.of("", "__rejects")) {
        FaultyCatalog.onNextCommit(
            disturbed.table() + suffix,
            commit -> {
              commit.run();
              throw failure;
            });
      }
      addBatch().run().succeeds();
    }
    assertUndisturbed();
  }

  @ParameterizedTest
  @ValueSource(strings = {"upsert", "insert"})
  void theCatalogGoesAwayRightAfterACommitAndReturns(String operation) {
    start(operation);
    for (int calls : List.of(3, Integer.MAX_VALUE)) {
      FaultyCatalog.onNextCommit(
          disturbed.table(),
          commit -> {
            commit.run();
            FaultyCatalog.refuse(disturbed.table(), calls);
            dropConnection();
          });
      if (calls == 3) {
        addBatch().run().succeeds("Trying again", "batch 2: read 20");
      } else {
        addBatch().set("retry.timeout", "300ms").run().exits(4, "Gave up");
        FaultyCatalog.refuse(disturbed.table(), 0);
        assertThat(disturbed.run().succeeds().out()).contains("nothing new");
      }
    }
    assertUndisturbed();
  }

  @ParameterizedTest
  @ValueSource(strings = {"upsert", "insert"})
  void othersCompactExpireAndRemoveOrphansBetweenLocateAndCommit(String operation) {
    start(operation);
    addBatch().run().succeeds();
    List<Runnable> others =
        List.of(
            () -> {
              disturbed.sql(
                  "CALL faulty.system.rewrite_data_files(table => '$t', options => map('rewrite-all', 'true'))");
              disturbed.iceberg().expireSnapshots().expireOlderThan(Long.MAX_VALUE).commit();
            },
            () -> removeOrphans(""));
    for (Runnable other : others) {
      try (FaultyFileIO.Hook between =
          FaultyFileIO.on(path("__files/data/"), FaultyFileIO.Moment.AFTER, 1, other)) {
        addBatch().run().succeeds();
        assertThat(between.hits()).hasValue(1);
      }
    }
    assertUndisturbed();
  }

  @Test
  void filesThatWereRemovedAsOrphansAfterACrashAreRecoveredByARollback() {
    start("upsert");
    long before = disturbed.iceberg().currentSnapshot().snapshotId();
    try (FaultyFileIO.Hook fault =
        FaultyFileIO.on(
            path("__ledger/metadata/snap-"),
            FaultyFileIO.Moment.BEFORE,
            99,
            FaultsIT::dropConnection)) {
      addBatch().set("retry.timeout", 0).run().exits(4);
    }
    removeOrphans("__ledger");

    disturbed.run().exits(3, "__ledger", "orphan", "rollback_to_snapshot", Long.toString(before));
    disturbed.iceberg().manageSnapshots().rollbackTo(before).commit();
    disturbed.run().succeeds("batch 2");
    assertUndisturbed();
  }

  @Test
  void aRollbackOfAnInsertReadsThoseBatchesAgainAndNoOthers() {
    start("insert");
    long first = disturbed.iceberg().currentSnapshot().snapshotId();
    addBatch();
    addBatch().run().succeeds();
    disturbed.iceberg().manageSnapshots().rollbackTo(first).commit();
    disturbed.run().succeeds("batch 2", "batch 3");
    assertUndisturbed();
  }

  @ParameterizedTest
  @ValueSource(strings = {"upsert", "insert"})
  void ofTwoCopiesThatCreateTheTableOneIsFencedOff(String operation) {
    calm = Fixture.ordered().set("merge.operation.type", operation);
    disturbed = Fixture.faulty().set("merge.operation.type", operation);
    FaultyCatalog.onNextCommit(
        disturbed.table(),
        create -> {
          disturbed.run().succeeds("batch 1");
          create.run();
        });
    addBatch().run().exits(5, "streamer.id=default");
    assertUndisturbed();
  }

  @ParameterizedTest
  @ValueSource(strings = {"__ledger", "__rejects"})
  void losingTheRaceToPublishSparesTheWinnersFiles(String companion) {
    calm = Fixture.ordered();
    disturbed = Fixture.faulty();
    addBatch().run().succeeds();
    FaultyCatalog.onNextCommit(
        disturbed.table() + companion,
        publish -> {
          disturbed.run().succeeds();
          publish.run();
        });
    addBatch().run().succeeds();
    assertUndisturbed();
  }

  @Test
  void twoStreamsAtOnceKeepOneRowForEachKey() {
    Fixture one = Fixture.ordered().set("retry.timeout", "2m");
    Fixture other = one.otherStream("other").set("retry.timeout", "2m");
    Fixture both = Fixture.ordered().set("batch.max.files", 100);
    for (int batch = 0; batch < 8; batch++) {
      // No ties, which two streams would decide by chance.
      String[] lines =
          Arrays.stream(traffic.next())
              .map(
                  line ->
                      line.replaceFirst("'seq':(-?\\d+),'n':(\\d+)", "'seq':$1.$2,'n':$2")
                          .replaceFirst("(\\.\\d+),", "$11,"))
              .toArray(String[]::new);
      (batch % 2 == 0 ? one : other).json(lines);
      both.json(lines);
    }
    CompletableFuture<Outcome> beside = CompletableFuture.supplyAsync(other::run);
    one.run().succeeds("batch 4");
    beside.join().succeeds("batch 4");
    both.run().succeeds();

    assertThat(one.select("id, n")).isEqualTo(both.select("id, n"));
    assertThat(one.rows("SELECT count(*) FROM $t__rejects")).containsExactly("8");
  }

  /** Without the days of grace that Iceberg gives by default. */
  private void removeOrphans(String suffix) {
    org.apache.iceberg.spark.actions.SparkActions.get(SharedSpark.get())
        .deleteOrphanFiles(disturbed.iceberg(suffix))
        .olderThan(Long.MAX_VALUE)
        .execute();
  }
}
