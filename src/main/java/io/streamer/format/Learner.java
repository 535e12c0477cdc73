package io.streamer.format;

import io.streamer.change.Shape;
import io.streamer.config.MergeConfig;
import io.streamer.config.MergeSettings;
import io.streamer.format.value.Layout;
import io.streamer.format.value.Selection;
import io.streamer.format.value.Struct;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.Set;
import java.util.stream.Stream;
import org.apache.iceberg.types.Types;

/** Notes what the records of one task say of the columns that the table needs. */
final class Learner {
  private static final int MAX_LAYOUTS = 4096;

  private final MergeConfig merge;
  private final Shape shape;
  private final Tally tally;
  private final Set<Layout> known = Collections.newSetFromMap(new IdentityHashMap<>());

  Learner(MergeConfig merge, Shape shape, Tally tally) {
    this.merge = merge;
    this.shape = shape;
    this.tally = tally;
  }

  /** Whether a field is part of the key or of the ordering value. */
  boolean identifies(String field) {
    return Stream.concat(merge.key().stream(), merge.ordering().stream())
        .anyMatch(field::equalsIgnoreCase);
  }

  /** Notes the fields of an upsert, unless an earlier one had the same. */
  void learn(Layout layout) {
    if (!known.add(layout)) {
      return;
    } else if (known.size() > MAX_LAYOUTS) {
      known.clear();
    }
    tally.findings.declare(layout);
    for (String column : merge.derived()) {
      if (layout.indexOf(Layout.fold(column)) >= 0
          && !column.equalsIgnoreCase(merge.deleteField())
          && !identifies(column)
          && merge.metaColumns().stream().noneMatch(column::equalsIgnoreCase)) {
        tally.warn(
            "The data's field "
                + column
                + " is not stored, because the job fills that column itself. To say that this is meant, list it in "
                + MergeSettings.META_COLUMNS
                + ".");
      }
    }
  }

  /** Whether the table lacks a type for one of the row's key or ordering fields. */
  boolean lacksIdentity(Struct row) {
    return row.layout().names().stream()
        .filter(this::identifies)
        .map(shape::indexOf)
        .anyMatch(i -> i < 0 || Shape.isUnknown(shape.row().fields().get(i).type()));
  }

  /** Notes the types of the key and ordering fields alone, which is all that a delete can tell. */
  void learnIdentity(Struct row) {
    Struct identity =
        new Selection(
                row.layout(),
                name -> identifies(name) && (shape.open() || shape.indexOf(name) >= 0),
                name -> name)
            .of(row);
    Types.StructType type = identity.layout().declared();
    if (type != null) {
      tally.findings.declareInPart(type);
    }
    tally.findings.infer(identity);
  }
}
