package io.streamer.cli;

import static java.util.Objects.requireNonNull;

import io.streamer.change.Failures;
import io.streamer.change.UnavailableException;
import io.streamer.config.RunSettings;
import io.streamer.config.SessionConfig;
import io.streamer.config.SettingsException;
import io.streamer.config.Spelling;
import io.streamer.config.TargetSettings;
import io.streamer.config.TextFiles;
import io.streamer.job.Outages;
import java.io.FileNotFoundException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.apache.spark.sql.AnalysisException;
import org.apache.spark.sql.SparkSession;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.Model.PositionalParamSpec;

/** Runs Spark SQL on the job's catalog. */
final class SqlCommand {
  private SqlCommand() {}

  static CommandSpec spec() {
    CommandSpec spec =
        Invocation.command(
            "sql",
            Set.of(TargetSettings.WAREHOUSE, TargetSettings.DATABASE, RunSettings.MASTER)::contains,
            "Runs Spark SQL on the same catalog.");
    spec.addOption(
        OptionSpec.builder("--format")
            .type(RowPrinter.Format.class)
            .paramLabel("FORMAT")
            .description("table (the default), json or csv.")
            .build());
    spec.addOption(
        OptionSpec.builder("-f", "--file")
            .type(String.class)
            .paramLabel("FILE")
            .description("Read the statements from a file.")
            .build());
    spec.addPositional(
        PositionalParamSpec.builder()
            .type(List.class)
            .auxiliaryTypes(String.class)
            .arity("0..*")
            .paramLabel("STATEMENTS")
            .description("Statements, separated by semicolons.")
            .build());
    return spec;
  }

  static void run(Invocation invocation, Console console) {
    List<String> scripts = new ArrayList<>();
    invocation.value("--file").ifPresent(file -> scripts.add(TextFiles.read(Path.of(file))));
    for (String script : invocation.command().matchedPositionalValue(0, List.<String>of())) {
      // A statement may begin with a comment, which looks like an option but for its spaces.
      if (script.matches("-\\S+")) {
        throw new SettingsException(
            "Unknown option "
                + script
                + "."
                + Spelling.suggest(script, invocation.command().commandSpec().optionsMap().keySet())
                + " See sql --help.");
      }
      scripts.add(script);
    }
    if (scripts.isEmpty()) {
      throw new SettingsException(
          "sql needs a statement, as in sql \"SHOW DATABASES\", or -f FILE.");
    }
    SessionConfig config =
        SessionConfig.of(
            invocation.settings(!invocation.has(requireNonNull(TargetSettings.WAREHOUSE.flag()))));
    RowPrinter printer =
        new RowPrinter(
            invocation.command().matchedOptionValue("--format", RowPrinter.Format.TABLE),
            console.out());
    List<String> statements =
        scripts.stream().flatMap(script -> SqlScript.split(script).stream()).toList();
    invocation.withSpark(
        config,
        spark -> {
          if (!config.database().isEmpty()) {

            useIfPresent(spark, config.database());
          }
          for (int i = 0; i < statements.size(); i++) {
            try {
              printer.print(spark.sql(statements.get(i)));
            } catch (Exception e) {
              throw failure(e, statements.size() > 1 ? "Statement " + (i + 1) + " failed: " : "");
            }
          }
        });
  }

  private static void useIfPresent(SparkSession spark, List<String> database) {
    String name =
        database.stream()
            .map(part -> "`" + part.replace("`", "``") + "`")
            .collect(Collectors.joining("."));
    if (spark.catalog().databaseExists(name)) {
      spark.sql("USE " + name);
    }
  }

  private static RuntimeException failure(Exception cause, String place) {
    if (!(cause instanceof AnalysisException)
        && Failures.find(cause, FileNotFoundException.class).isEmpty()
        && Outages.explain(cause).orElse(null) instanceof UnavailableException outage) {
      return outage;
    }
    String message =
        cause instanceof AnalysisException analysis
            ? analysis.getSimpleMessage()
            : Failures.reason(cause);
    return new SettingsException(place + message.strip(), cause);
  }
}
