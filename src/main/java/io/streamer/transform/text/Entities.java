package io.streamer.transform.text;

import java.time.ZoneId;
import java.util.Arrays;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Finds the names in a text by their capitals, and tells their kinds by lists of words and by their
 * neighbours.
 */
final class Entities {
  private static final int MAX_WORDS = 8;
  private static final Set<String> FUNCTION = WordLists.named("function");
  private static final Set<String> NOT_NAMES = WordLists.named("capitalized");
  private static final Set<String> TITLES = WordLists.named("titles");
  private static final Set<String> PARTICLES = WordLists.named("particles");
  private static final Set<String> GIVEN_NAMES = WordLists.named("given");
  private static final Set<String> ORGANIZATIONS = WordLists.named("organizations");
  private static final Set<String> ORGANIZATION_WORDS = WordLists.named("organization words");
  private static final Set<String> PLACE_WORDS = WordLists.named("place words");
  private static final Set<String> SPEAKING = WordLists.named("speaking");
  private static final Set<String> ACTING = WordLists.named("acting");
  private static final Set<String> PLACES =
      Stream.of(
              WordLists.named("places").stream(),
              Arrays.stream(Locale.getISOCountries())
                  .map(code -> new Locale("", code).getDisplayCountry(Locale.ENGLISH)),
              ZoneId.getAvailableZoneIds().stream()
                  .filter(zone -> zone.matches("(Africa|America|Asia|Australia|Europe)/[^/]{4,}"))
                  .map(zone -> zone.substring(zone.indexOf('/') + 1).replace('_', ' ')))
          .flatMap(names -> names)
          .map(name -> name.toLowerCase(Locale.ROOT))
          .filter(name -> !FUNCTION.contains(name) && !NOT_NAMES.contains(name))
          .collect(Collectors.toSet());

  enum Kind {
    ORGANIZATION,
    PERSON,
    PLACE,
    OTHER
  }

  record Entity(String name, Kind kind) {}

  private final List<Token> tokens;
  private final Set<String> capitalizedWithin;
  private final Map<String, Kind> found = new LinkedHashMap<>();
  private final Set<String> surnames = new HashSet<>();

  private Entities(String text) {
    this.tokens = Token.split(text);
    this.capitalizedWithin =
        tokens.stream()
            .filter(token -> token.isCapitalized() && !token.opens())
            .map(Token::lower)
            .collect(Collectors.toSet());
  }

  /** Each name once, in the order of first mention. */
  static List<Entity> in(String text) {
    Entities entities = new Entities(text);
    int start = 0;
    while (start < entities.tokens.size()) {
      int end = entities.endOfRun(start);
      entities.consider(start, end);
      start = Math.max(end, start + 1);
    }
    return entities.found.entrySet().stream()
        .map(entry -> new Entity(entry.getKey(), entry.getValue()))
        .toList();
  }

  /**
   * The end of the capitalized words from {@code start} on, with the small words that a name can
   * have between them.
   */
  private int endOfRun(int start) {
    int end = start;
    boolean hasOf = false;
    for (int i = start; i < tokens.size() && (i == start || tokens.get(i).joined()); i++) {
      String word = tokens.get(i).lower();
      String before = i > start ? tokens.get(i - 1).lower() : "";
      if (isNameWord(i)) {
        // A title ends what came before it, as in "NASA Administrator Ada Park".
        if (end > start
            && TITLES.contains(word)
            && i + 1 < tokens.size()
            && tokens.get(i + 1).joined()
            && isNameWord(i + 1)
            && !ORGANIZATION_WORDS.contains(tokens.get(i + 1).lower())
            && !TITLES.contains(before)) {
          break;
        }
        end = i + 1;
      } else if (word.matches("of|for")
          && (ORGANIZATION_WORDS.contains(before) || PLACE_WORDS.contains(before))
          && i == end) {
        hasOf = true;
      } else if (!(end > start
          && (PARTICLES.contains(word)
              || (word.equals("the") && before.equals("of"))
              || (word.equals("and") && i == end && continuesAfterAnd(i, hasOf, before))))) {
        break;
      }
    }
    return end;
  }

  /** "Food and Drug Administration" is one name, and "Boeing and Airbus" are two. */
  private boolean continuesAfterAnd(int at, boolean hasOf, String before) {
    if (ORGANIZATION_WORDS.contains(before)
        || ORGANIZATIONS.contains(before)
        || PLACES.contains(before)
        || tokens.get(at - 1).hasInnerCapital()) {
      return false;
    }
    int end = at + 1;
    while (end < Math.min(tokens.size(), at + MAX_WORDS)
        && tokens.get(end).joined()
        && isNameWord(end)) {
      end++;
    }
    return end > at + 1
        && (hasOf
            ? !ORGANIZATIONS.contains(lower(at + 1, end))
            : ORGANIZATION_WORDS.contains(tokens.get(end - 1).lower()) && end == at + 3);
  }

  private boolean isNameWord(int at) {
    Token token = tokens.get(at);
    boolean acronym =
        token.hasInnerCapital()
            && (PLACES.contains(token.lower()) || ORGANIZATIONS.contains(token.lower()));
    return token.isCapitalized()
        && (acronym
            || (!FUNCTION.contains(token.lower())
                && !token
                    .lower()
                    .matches("(i|we|you|he|she|it|they|that|there)['\u2019].*|.*n['\u2019]t")));
  }

  private void consider(int from, int end) {
    if (end - from > 2 * MAX_WORDS) {
      return;
    }
    int start = from;
    boolean titled = false;
    while (start < end - 1
        && !isListed(start, end)
        && (TITLES.contains(tokens.get(start).lower())
            ? !hasWord(ORGANIZATION_WORDS, start, end)
            : isNoiseBefore(start, end))) {
      titled = TITLES.contains(tokens.get(start++).lower());
    }
    // A date can follow a name directly, as in "in Paris Monday".
    int last =
        end - start > 1
                && NOT_NAMES.contains(tokens.get(end - 1).lower())
                && tokens.get(end - 1).lower().endsWith("day")
            ? end - 1
            : end;
    if (start < last
        && last - start <= MAX_WORDS
        && (last - start > 1 || titled || standsAlone(start))) {
      Kind kind = titled ? Kind.PERSON : kindOf(start, last);
      found.merge(
          tokens.subList(start, last).stream().map(Token::text).collect(Collectors.joining(" ")),
          kind,
          (earlier, later) -> earlier == Kind.OTHER ? later : earlier);
      if (kind == Kind.PERSON) {
        surnames.add(tokens.get(last - 1).lower());
      }
    }
  }

  /** Whether the first word has its capital for another reason than the name after it. */
  private boolean isNoiseBefore(int start, int end) {
    Token first = tokens.get(start);
    boolean nameFollows =
        GIVEN_NAMES.contains(tokens.get(start + 1).lower())
            || TITLES.contains(tokens.get(start + 1).lower())
            || isListed(start + 1, end);
    if (NOT_NAMES.contains(first.lower())) {
      return nameFollows || first.lower().endsWith("day");
    }
    return first.opens()
        && !first.hasInnerCapital()
        && !GIVEN_NAMES.contains(first.lower())
        && !PLACE_WORDS.contains(first.lower())
        && !capitalizedWithin.contains(first.lower())
        && (nameFollows || first.lower().matches(".{4,}ly"));
  }

  private boolean standsAlone(int at) {
    Token token = tokens.get(at);
    String word = token.lower();
    if (word.length() < 2
        || NOT_NAMES.contains(word)
        || TITLES.contains(word)
        || ORGANIZATION_WORDS.contains(word)
        || token.text().matches(".*-\\p{Ll}+")) {
      return isListed(at, at + 1);
    }
    return !token.opens()
        || token.hasInnerCapital()
        || capitalizedWithin.contains(word)
        || isListed(at, at + 1)
        || GIVEN_NAMES.contains(word)
        || (!word.endsWith("s")
            && !WordLists.named("speakers").contains(word)
            && (SPEAKING.contains(next(at + 1)) || ACTING.contains(next(at + 1))));
  }

  private Kind kindOf(int start, int end) {
    String name = lower(start, end);
    String before = start > 0 && tokens.get(start).joined() ? tokens.get(start - 1).lower() : "";
    if (ORGANIZATIONS.contains(name)
        || (!PLACES.contains(name) && hasWord(ORGANIZATION_WORDS, start, end))) {
      return Kind.ORGANIZATION;
    } else if (end - start == 1 && surnames.contains(name)) {
      return Kind.PERSON;
    } else if (PLACES.contains(name)
        || (end - start > 1 && PLACE_WORDS.contains(tokens.get(end - 1).lower()))) {
      return Kind.PLACE;
    } else if (GIVEN_NAMES.contains(tokens.get(start).lower())
        || TITLES.contains(before)
        || tokens.subList(start, end).stream().anyMatch(Token::isInitial)) {
      return Kind.PERSON;
    } else if (PLACE_WORDS.contains(tokens.get(start).lower())
        || before.matches("in|near|across|outside")) {
      return Kind.PLACE;
    } else if (end - start == 2 && (SPEAKING.contains(before) || SPEAKING.contains(next(end)))) {
      return Kind.PERSON;
    }
    return ACTING.contains(next(end))
            || SPEAKING.contains(next(end))
            || tokens.get(start).hasInnerCapital()
            || name.contains("&")
        ? Kind.ORGANIZATION
        : Kind.OTHER;
  }

  private boolean isListed(int start, int end) {
    return PLACES.contains(lower(start, end)) || ORGANIZATIONS.contains(lower(start, end));
  }

  private boolean hasWord(Set<String> words, int start, int end) {
    return tokens.subList(start, end).stream().anyMatch(token -> words.contains(token.lower()));
  }

  private String next(int at) {
    return at < tokens.size() && tokens.get(at).joined() ? tokens.get(at).lower() : "";
  }

  private String lower(int start, int end) {
    return tokens.subList(start, end).stream().map(Token::lower).collect(Collectors.joining(" "));
  }
}
