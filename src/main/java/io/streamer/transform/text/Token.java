package io.streamer.transform.text;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.commons.lang3.StringUtils;

/**
 * A word of a text, for finding names.
 *
 * @param opens whether it begins a sentence, where a capital letter says nothing
 * @param joined whether only a space lies between it and the word before
 * @param possessive whether {@code 's} follows it
 */
record Token(String text, String lower, boolean opens, boolean joined, boolean possessive) {
  private static final Pattern WORD =
      Pattern.compile(
          "(?:\\p{Lu}\\.){2,8}|&(?= )|[\\p{L}\\p{N}][\\p{L}\\p{M}\\p{N}]*+(?:[-&'\u2019][\\p{L}\\p{M}\\p{N}]++){0,6}");
  private static final Pattern POSSESSIVE = Pattern.compile("['\u2019]s$");
  private static final Set<String> ABBREVIATIONS = WordLists.named("abbreviations");

  static List<Token> split(String text) {
    List<Token> tokens = new ArrayList<>();
    int end = 0;
    for (Matcher word = WORD.matcher(text); word.find(); end = word.end()) {
      Token before = tokens.isEmpty() ? null : tokens.get(tokens.size() - 1);
      String gap = text.substring(end, word.start());
      if (before != null
          && gap.startsWith(". ")
          && (before.isInitial() || ABBREVIATIONS.contains(before.lower))) {
        gap = gap.substring(1);
        tokens.set(
            tokens.size() - 1,
            before.isInitial() || before.lower.equals("st")
                ? new Token(before.text + ".", before.lower, before.opens, before.joined, false)
                : before);
      }
      String bare = POSSESSIVE.matcher(word.group()).replaceFirst("");
      boolean opens = before == null || StringUtils.containsAny(gap, ".!?:\n\"\u201c");
      tokens.add(
          new Token(
              bare,
              bare.toLowerCase(Locale.ROOT),
              opens,
              !opens && gap.isBlank() && before != null && !before.possessive,
              bare.length() < word.group().length()));
    }
    return tokens;
  }

  /** Whether it is written as a name is: with a capital, even an inner one as in eBay. */
  boolean isCapitalized() {
    return Character.isUpperCase(text.charAt(0))
        || (text.length() > 2
            && Character.isLowerCase(text.charAt(0))
            && Character.isUpperCase(text.charAt(1)));
  }

  /**
   * Whether it has a capital that the start of a sentence does not explain, as NASA and SpaceX do.
   */
  boolean hasInnerCapital() {
    return text.chars().skip(1).anyMatch(Character::isUpperCase);
  }

  boolean isInitial() {
    return lower.length() == 1 && Character.isUpperCase(text.charAt(0)) && !lower.equals("i");
  }
}
