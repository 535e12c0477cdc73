package io.streamer.change;

import java.util.Comparator;
import org.jspecify.annotations.Nullable;

/**
 * The rejects whose first errors are of one type and in one field.
 *
 * @param example the message of one of them
 * @param place where that one came from
 */
public record Reason(
    String type, @Nullable String field, long count, String example, String place) {
  public static final Comparator<Reason> COMMONEST_FIRST =
      Comparator.comparingLong(Reason::count).reversed();

  /** The type and the field, without any of the data. */
  public String kind() {
    return field == null || field.isEmpty() ? type : type + " in " + field;
  }

  /** These rejects and more of their kind, with this one's example. */
  public Reason plus(Reason more) {
    return new Reason(type, field, count + more.count, example, place);
  }
}
