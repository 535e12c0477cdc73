package io.streamer.cli;

import static java.util.Objects.requireNonNull;

import io.streamer.config.SessionConfig;
import io.streamer.config.Setting;
import io.streamer.config.SettingValues;
import io.streamer.config.Settings;
import io.streamer.config.SettingsException;
import io.streamer.config.SettingsLoader;
import io.streamer.config.TargetSettings;
import io.streamer.job.Sessions;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Properties;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.logging.log4j.Level;
import org.apache.logging.log4j.core.config.Configurator;
import org.apache.spark.sql.SparkSession;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.ParseResult;

/** A parsed command line: the options that every command takes, and the settings that they give. */
final class Invocation {
  private static final String CONFIG = "--config";
  private static final String SET = "--set";

  private final List<ParseResult> levels = new ArrayList<>();
  private final Map<String, String> environment;
  private final Console console;

  Invocation(ParseResult root, Map<String, String> environment, Console console) {
    for (ParseResult level = root; level != null; level = level.subcommand()) {
      levels.add(level);
    }
    this.environment = environment;
    this.console = console;
  }

  /** A command with the shared options; its help shows only the flags that {@code shown} picks. */
  static CommandSpec command(String name, Predicate<Setting<?>> shown, String... description) {
    CommandSpec spec = CommandSpec.create().name(name);
    spec.usageMessage()
        .description(description)
        .abbreviateSynopsis(true)
        .sortOptions(false)
        .width(100)
        .longOptionsMaxWidth(36);
    spec.addOption(
        OptionSpec.builder(CONFIG)
            .type(String.class)
            .paramLabel("FILE")
            .description("Settings, as .properties or HOCON .conf.")
            .build());
    spec.addOption(
        OptionSpec.builder(SET)
            .type(List.class)
            .auxiliaryTypes(String.class)
            .arity("1")
            .paramLabel("KEY=VALUE")
            .description("One setting; may be repeated. docs/settings.md lists them all.")
            .build());
    spec.addOption(
        OptionSpec.builder("--verbose").description("Show Spark's own logging.").build());
    spec.addOption(OptionSpec.builder("-h", "--help").description("Show this help.").build());
    spec.addOption(OptionSpec.builder("--version").description("Show the version.").build());
    for (Setting<?> setting : Settings.all()) {
      if (setting.flag() != null) {
        String help =
            setting.help().replace("`", "")
                + (setting.fallback() == null ? "" : " Default: " + setting.fallback());
        spec.addOption(
            OptionSpec.builder(setting.flag())
                .type(String.class)
                .paramLabel("VALUE")
                .description(help.replace("%", "%%"))
                .hidden(!shown.test(setting))
                .build());
      }
    }
    return spec;
  }

  /** The innermost command that was named. */
  ParseResult command() {
    return levels.get(levels.size() - 1);
  }

  boolean has(String option) {
    return levels.stream().anyMatch(level -> level.hasMatchedOption(option));
  }

  /** The value last given for an option. */
  Optional<String> value(String option) {
    return values(option).reduce((earlier, later) -> later);
  }

  /** The settings; {@code mayUseDefaultFile} says whether conf/streamer.properties can apply. */
  SettingValues settings(boolean mayUseDefaultFile) {
    setLogLevel();
    Map<String, String> given = new LinkedHashMap<>();
    values(SET)
        .forEach(
            assignment -> {
              int equals = assignment.indexOf('=');
              if (equals <= 0) {
                throw new SettingsException(
                    "--set takes KEY=VALUE, such as --set streamer.batch.interval=5.");
              }
              given.put(
                  SettingsLoader.canonical(assignment.substring(0, equals)),
                  assignment.substring(equals + 1));
            });
    Settings.all().stream()
        .filter(setting -> setting.flag() != null)
        .forEach(
            setting ->
                value(requireNonNull(setting.flag()))
                    .ifPresent(text -> given.put(setting.key(), text)));

    Properties system = System.getProperties();
    SettingsLoader loader =
        new SettingsLoader(environment)
            .sparkConf(
                system.stringPropertyNames().stream()
                    .collect(Collectors.toMap(key -> key, system::getProperty)));
    value(CONFIG)
        .map(Path::of)
        .or(
            () ->
                Cli.home()
                    .filter(
                        home -> mayUseDefaultFile && !given.containsKey(TargetSettings.TABLE.key()))
                    .map(home -> home.resolve("conf/streamer.properties"))
                    .filter(Files::exists))
        .ifPresent(loader::file);
    given.forEach(loader::set);
    SettingValues values = loader.load();
    console.hide(values.secrets());
    values.warnings().forEach(console::warn);
    return values;
  }

  /**
   * The words that repeat this command line's choice of settings file and catalog, but no secret.
   */
  List<String> catalogWords() {
    List<String> words = new ArrayList<>();
    Stream.of(CONFIG, TargetSettings.WAREHOUSE.flag())
        .forEach(
            option ->
                value(requireNonNull(option))
                    .ifPresent(text -> words.addAll(List.of(option, text))));
    values(SET)
        .filter(
            assignment ->
                assignment.matches(
                    "(carbon\\.)?(streamer\\.(warehouse|catalog\\.|target\\.catalog)|spark\\.sql\\.(catalog\\.|defaultCatalog)).*"))
        .forEach(assignment -> words.addAll(List.of(SET, assignment)));
    return words;
  }

  /** Runs {@code work} in a Spark session, and stops the session unless it was there before. */
  void withSpark(SessionConfig config, Consumer<SparkSession> work) {
    withSpark(config, true, work);
  }

  void withSpark(SessionConfig config, boolean queries, Consumer<SparkSession> work) {

    boolean borrowed = SparkSession.getDefaultSession().isDefined();
    SparkSession spark = Sessions.open(config, queries, console);
    // Spark puts its own logging set-up in place when it finds none.
    setLogLevel();
    try {
      work.accept(spark);
    } finally {
      if (!borrowed) {
        spark.stop();
      }
    }
  }

  private void setLogLevel() {
    Configurator.setRootLevel(has("--verbose") ? Level.INFO : Level.OFF);
  }

  private Stream<String> values(String option) {
    return levels.stream()
        .map(level -> level.matchedOption(option))
        .filter(Objects::nonNull)
        .flatMap(matched -> matched.originalStringValues().stream());
  }
}
