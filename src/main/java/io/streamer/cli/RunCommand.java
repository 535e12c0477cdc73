package io.streamer.cli;

import io.streamer.change.Words;
import io.streamer.config.JobConfig;
import io.streamer.config.PipelineConfig;
import io.streamer.config.RunSettings;
import io.streamer.config.Setting;
import io.streamer.config.SourceConfig;
import io.streamer.job.Pipeline;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** The main command: runs the job until it is stopped or, with {@code --once}, drained. */
final class RunCommand {
  private RunCommand() {}

  static CommandSpec spec() {
    Set<Setting<?>> needless =
        Set.of(RunSettings.COMBINE, RunSettings.KEY_DESERIALIZER, RunSettings.VALUE_DESERIALIZER);
    CommandSpec spec =
        Invocation.command(
            "streamer",
            setting -> !needless.contains(setting),
            "Keeps an Apache Iceberg table equal to a stream of changes from Kafka or files.",
            "");
    spec.addOption(
        OptionSpec.builder("--once")
            .description("Apply what the source holds now, then exit.")
            .build());
    spec.usageMessage()
        .footer(
            "",
            "Examples:",
            "  streamer --source-type dfs --once",
            "  streamer --config orders.properties",
            "  streamer sql \"SELECT * FROM shop.customers\"");
    return spec;
  }

  static void run(Invocation invocation, Console console) {
    PipelineConfig config = PipelineConfig.of(invocation.settings(true));
    boolean once =
        invocation.has("--once")
            || config.jobs().stream().anyMatch(job -> job.config().source().day() != null);
    try (Signals signals = new Signals(console)) {
      invocation.withSpark(
          config.session(),
          config.jobs().stream()
              .map(job -> job.config().source())
              .anyMatch(
                  source ->
                      !(source instanceof SourceConfig.Kafka
                          || source instanceof SourceConfig.Dfs)),
          spark -> {
            try (Pipeline job = new Pipeline(spark, config, once, console)) {
              signals.onStop(job::stop, () -> spark.sparkContext().cancelAllJobs());
              if (!once) {
                console.info("Watching for changes " + describe(config) + ". Ctrl-C stops.");
              }
              try {
                job.run();
              } catch (Exception e) {
                if (!job.isStopping()) {
                  throw e;
                }
                console.info(
                    "The batch in hand was abandoned; the next run goes on from the last commit.");
              } finally {
                signals.disarm();
              }
              summarize(job, invocation, console);
            }
          });
    }
  }

  private static String describe(PipelineConfig config) {
    return config.jobs().size() == 1 && config.jobs().get(0).config() instanceof JobConfig job
        ? "to apply to " + String.join(".", job.target().name())
        : "in " + Words.count(config.jobs().size(), "job");
  }

  private static void summarize(Pipeline pipeline, Invocation invocation, Console console) {
    List<Pipeline.Summary> jobs = pipeline.summaries();
    jobs.forEach(
        job ->
            console.result(
                (pipeline.isStopping() ? "Stopped" : "Done")
                    + (job.name().isEmpty() ? "" : " " + job.name())
                    + ": "
                    + job.work().orElse("nothing new")
                    + "."));
    jobs.stream()
        .filter(job -> job.name().isEmpty())
        .flatMap(job -> job.table().stream())
        .findFirst()
        .ifPresent(
            table -> {
              String name =
                  Arrays.stream(table.split("\\."))
                      .map(part -> part.matches("\\w+") ? part : "`" + part + "`")
                      .collect(Collectors.joining("."));
              List<String> words =
                  new ArrayList<>(
                      List.of(System.getProperty("streamer.command", "bin/streamer"), "sql"));
              words.addAll(invocation.catalogWords());
              words.add("SELECT * FROM " + name + " LIMIT 20");
              console.result(
                  "See the table: "
                      + words.stream().map(RunCommand::forShell).collect(Collectors.joining(" ")));
            });
  }

  private static String forShell(String word) {
    return word.matches("[\\w./:=,@+-]+") ? word : "'" + word.replace("'", "'\\''") + "'";
  }
}
