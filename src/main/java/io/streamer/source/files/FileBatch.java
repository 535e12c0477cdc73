package io.streamer.source.files;

import com.fasterxml.jackson.databind.JsonNode;
import io.streamer.change.DataException;
import io.streamer.change.Progress;
import io.streamer.change.ReadFile;
import io.streamer.change.Wire;
import io.streamer.config.SourceConfig;
import io.streamer.format.Decoding;
import io.streamer.source.Batch;
import io.streamer.source.PartReader;
import io.streamer.source.PartReport;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.broadcast.Broadcast;
import org.apache.spark.util.SerializableConfiguration;

/** Whole files, shared out among tasks: large ones in slices, small ones together. */
final class FileBatch implements Batch {
  private static final long MIN_TASK_BYTES = 1 << 20;
  private static final long MAX_TASK_BYTES = 64 << 20;

  /** Opening a file costs about as much as reading this many bytes. */
  private static final long OPEN_COST = 32 << 10;

  /** A stretch of a file. One that starts past 0 has a task to itself. */
  record Slice(SourceFile file, long start, long end) implements Serializable {}

  private final JavaSparkContext spark;
  private final Broadcast<SerializableConfiguration> hadoop;
  private final List<SourceFile> files;
  private final int waiting;
  private final SourceConfig.Dfs config;

  /** Whether these are all the files there are, which no cap may divide. */
  private final boolean whole;

  private final JsonNode position;
  private final List<List<Slice>> tasks = new ArrayList<>();

  FileBatch(
      JavaSparkContext spark,
      Broadcast<SerializableConfiguration> hadoop,
      List<SourceFile> files,
      int waiting,
      SourceConfig.Dfs config,
      boolean whole,
      JsonNode position) {
    this.whole = whole;
    this.spark = spark;
    this.hadoop = hadoop;
    this.files = files;
    this.waiting = waiting;
    this.config = config;
    this.position = position;
    long total = files.stream().mapToLong(file -> file.size() + OPEN_COST).sum();
    long target =
        Math.max(MIN_TASK_BYTES, Math.min(MAX_TASK_BYTES, total / spark.defaultParallelism() + 1));
    long room = 0;
    for (SourceFile file : files) {
      long slices =
          file.damage() == null && config.divisible()
              ? Math.max(1, Math.round((double) file.size() / target))
              : 1;
      for (long i = 0; i < slices; i++) {
        if (slices > 1 || room < file.size() / 2 + OPEN_COST / 2) {
          tasks.add(new ArrayList<>());
          room = slices > 1 ? 0 : target;
        }
        long step = file.size() / slices;
        tasks
            .get(tasks.size() - 1)
            .add(new Slice(file, i * step, i == slices - 1 ? file.size() : (i + 1) * step));
        room -= file.size() + OPEN_COST;
      }
    }
  }

  @Override
  public JavaRDD<PartReader> read(Decoding decoding) {
    Broadcast<SerializableConfiguration> conf = hadoop;
    List<byte[]> packed =
        tasks.stream().map(slices -> Wire.pack(slices.toArray(Slice[]::new))).toList();
    return (packed.isEmpty() ? spark.<byte[]>emptyRDD() : spark.parallelize(packed, packed.size()))
        .map(
            bytes ->
                new SliceReader(
                    List.of(Wire.unpack(bytes, Slice[].class)), decoding, conf.value().value()));
  }

  @Override
  public Optional<Batch> revise(List<PartReport> reports) {
    Map<SourceFile, List<PartReport.Piece>> pieces = byFile(reports);
    List<SourceFile> revised = new ArrayList<>();
    long records = 0;
    for (Map.Entry<SourceFile, List<PartReport.Piece>> entry : pieces.entrySet()) {
      records += entry.getValue().stream().mapToLong(PartReport.Piece::records).sum();
      if (records > config.caps().records() && !revised.isEmpty() && !whole) {
        break;
      }
      Optional<String> damage =
          entry.getValue().stream()
              .map(PartReport.Piece::damage)
              .filter(Objects::nonNull)
              .findFirst();
      if (whole && damage.isPresent()) {
        throw new DataException(
            entry.getKey().origin()
                + " cannot be read, because "
                + damage.get()
                + ". A sync would remove its rows from the table; mend the file or remove it.");
      }
      // Nothing of a damaged file is applied, so that a mended copy can be delivered whole.
      revised.add(damage.map(entry.getKey()::damaged).orElse(entry.getKey()));
    }
    return revised.equals(files)
        ? Optional.empty()
        : Optional.of(new FileBatch(spark, hadoop, revised, waiting, config, whole, position));
  }

  @Override
  public Progress progress(List<PartReport> reports) {
    List<ReadFile> read = new ArrayList<>();
    byFile(reports)
        .forEach(
            (file, pieces) ->
                read.add(
                    new ReadFile(
                        file.path(),
                        file.size(),
                        file.modified(),
                        pieces.stream().mapToLong(PartReport.Piece::records).sum())));
    Progress progress = new Progress(position, read, waiting - files.size(), "file");
    return whole ? progress.restarting() : progress;
  }

  @Override
  public Span span() {
    return new Span(files.size(), waiting);
  }

  @Override
  public long bytes() {
    return files.stream().mapToLong(SourceFile::size).sum();
  }

  @Override
  public long[] linesBefore(List<PartReport> reports) {
    long[] before = new long[tasks.size()];
    for (int task = 1; task < before.length; task++) {
      if (tasks.get(task).get(0).start() > 0) {
        before[task] = before[task - 1] + reports.get(task - 1).pieces().get(0).lines();
      }
    }
    return before;
  }

  private Map<SourceFile, List<PartReport.Piece>> byFile(List<PartReport> reports) {
    Iterator<PartReport.Piece> pieces = PartReport.pieces(reports).iterator();
    Map<SourceFile, List<PartReport.Piece>> byFile = new LinkedHashMap<>();
    tasks.stream()
        .flatMap(List::stream)
        .forEach(
            slice ->
                byFile.computeIfAbsent(slice.file(), file -> new ArrayList<>()).add(pieces.next()));
    return byFile;
  }
}
