package io.streamer.config;

import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * One option, declared once: the parser, the command line and the manual are all made from this.
 *
 * @param key the name; one that ends in {@code .*} stands for a family of names
 * @param parser throws {@link IllegalArgumentException} with the words "must be …" for bad text
 * @param path whether a relative value in a file is relative to that file
 */
public record Setting<T>(
    String key,
    @Nullable String flag,
    Function<String, T> parser,
    @Nullable String fallback,
    boolean path,
    String help) {

  static <T> Setting<T> of(String key, Function<String, T> parser, String help) {
    return new Setting<>(key, null, parser, null, false, help);
  }

  Setting<T> withFlag(String name) {
    return new Setting<>(key, name, parser, fallback, path, help);
  }

  Setting<T> withDefault(String text) {
    return new Setting<>(key, flag, parser, text, path, help);
  }

  Setting<T> asPath() {
    return new Setting<>(key, flag, parser, fallback, true, help);
  }

  boolean isFamily() {
    return key.endsWith(".*");
  }

  public String prefix() {
    return key.substring(0, key.length() - 1);
  }

  boolean matches(String name) {
    return isFamily()
        ? name.startsWith(prefix()) && name.length() >= key.length()
        : name.equals(key);
  }

  /** The name as messages give it, with the flag if there is one. */
  @Override
  public String toString() {
    return flag == null ? key : key + " (" + flag + ")";
  }
}
