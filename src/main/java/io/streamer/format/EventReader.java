package io.streamer.format;

import io.streamer.config.FormatConfig;
import io.streamer.config.MergeConfig;
import io.streamer.format.envelope.Envelope;
import io.streamer.format.envelope.Event;
import io.streamer.format.value.FolderColumns;
import io.streamer.format.value.Layout;
import io.streamer.format.value.Struct;
import io.streamer.format.value.Values;
import java.util.BitSet;
import java.util.List;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.apache.spark.unsafe.types.UTF8String;
import org.jspecify.annotations.Nullable;

/** Says what each record asks for, by its envelope, the delete field and the operation. */
final class EventReader {
  private final MergeConfig merge;
  private final FormatConfig.Capture capture;
  private final Envelope envelope;
  private final Tally tally;
  private final boolean marksLater;
  private final @Nullable String deleteField;
  private final Set<String> deleteValues;
  private final BitSet deleteLetters = new BitSet();

  /** With {@code marksLater}, the delete field is one that the mapping makes. */
  EventReader(Decoding decoding, Tally tally, boolean marksLater) {
    this.marksLater = marksLater;
    this.merge = decoding.merge();
    this.capture = decoding.config().capture();
    this.envelope = Envelope.of(capture.envelope());
    this.tally = tally;
    this.deleteField = merge.deleteField() == null ? null : Layout.fold(merge.deleteField());
    this.deleteValues = merge.deleteValues().stream().map(Layout::fold).collect(Collectors.toSet());
    deleteValues.stream()
        .filter(value -> value.length() == 1)
        .forEach(value -> deleteLetters.set(value.charAt(0)));
  }

  /**
   * Passes on the events that change the table, and counts the others; {@code wanted} picks parts
   * of the record.
   */
  void read(
      Struct record,
      Raw whole,
      @Nullable FolderColumns folders,
      Predicate<Raw> wanted,
      BiConsumer<Event, Raw> out) {
    String table = envelope.table(record);
    if (!table.isEmpty() && !isWanted(table)) {
      tally.filtered++;
      return;
    }
    List<Event> events = envelope.open(record);
    for (int i = 0; i < events.size(); i++) {
      Event given = events.get(i);
      Raw raw = whole.part(i, events.size());
      if (!wanted.test(raw)) {
        continue;
      }
      Struct row = given.row();
      Event event = folders == null || row == null ? given : given.withRow(folders.addTo(row));
      event =
          event.row() == null || (marksLater && merge.operation() != MergeConfig.Operation.DELETE)
              ? event
              : marked(event, event.row());
      if (event.action() == Event.Action.SKIP
          || (event.action() == Event.Action.TRUNCATE && capture.ignoreTruncates())) {
        tally.skipped++;
      } else if (event.action() != Event.Action.UPSERT
          && merge.operation() == MergeConfig.Operation.INSERT) {
        tally.filtered++;
      } else {
        if (!table.isEmpty() && capture.tables().isEmpty()) {
          tally.sawTable(table);
        }
        out.accept(event, raw);
      }
    }
  }

  boolean marksLater() {
    return marksLater;
  }

  private boolean isWanted(String table) {
    String folded = "." + Layout.fold(table);
    return capture.tables().isEmpty()
        || capture.tables().stream().anyMatch(name -> folded.endsWith("." + Layout.fold(name)));
  }

  /** The event, as a delete if the operation or the delete field in {@code row} says so. */
  Event marked(Event event, Struct row) {
    if (event.action() != Event.Action.UPSERT) {
      return event;
    }
    boolean delete = merge.operation() == MergeConfig.Operation.DELETE;
    if (deleteField != null && !delete) {
      Struct around = event.envelope();
      Struct holder =
          around == null || row.has(deleteField) || row.get(deleteField) != null ? row : around;
      tally.sawDeleteField = tally.sawDeleteField || holder.has(deleteField);
      delete = isDeleteValue(holder.get(deleteField));
    }
    // These are the names under which Debezium marks the deletes that it has flattened.
    return delete
        ? event.asDelete("__deleted".equals(deleteField) || "__op".equals(deleteField))
        : event;
  }

  private boolean isDeleteValue(@Nullable Object marker) {
    // Most markers are one letter, which needs no string made of it.
    if (marker instanceof UTF8String text && text.numBytes() == 1) {
      return deleteLetters.get(Character.toLowerCase(text.getBytes()[0] & 0x7f));
    }
    return marker != null && deleteValues.contains(Layout.fold(Values.text(marker).strip()));
  }
}
