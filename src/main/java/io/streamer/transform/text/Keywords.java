package io.streamer.transform.text;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import org.apache.commons.collections4.SetUtils;
import org.apache.commons.lang3.StringUtils;

/** The words that a text is about: those it uses most, counting the forms of a word together. */
final class Keywords {
  private static final Set<String> EMPTY =
      SetUtils.union(WordLists.named("function"), WordLists.named("light")).toSet();

  private Keywords() {}

  /**
   * At most this many, in lower case and as they first occur; of equally frequent ones, the
   * earlier.
   */
  static List<String> in(String text, int most) {
    Map<String, List<String>> uses = new LinkedHashMap<>();
    for (Stems.Word word : Stems.of(text)) {
      String lower = word.text().toLowerCase(Locale.ROOT);
      boolean acronym = word.text().length() == 2 && StringUtils.isAllUpperCase(word.text());
      if ((lower.length() > 2 || acronym)
          && !EMPTY.contains(lower)
          && !lower.contains("'")
          && lower.chars().anyMatch(Character::isLetter)) {
        uses.computeIfAbsent(word.stem(), stem -> new ArrayList<>()).add(lower);
      }
    }
    return uses.values().stream()
        .sorted(Comparator.comparingInt(forms -> -forms.size()))
        .limit(Math.max(0, most))
        .map(forms -> forms.get(0))
        .toList();
  }
}
