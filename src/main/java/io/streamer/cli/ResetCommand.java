package io.streamer.cli;

import io.streamer.config.JobConfig;
import io.streamer.config.PipelineConfig;
import io.streamer.config.PipelineSettings;
import io.streamer.config.ResetGoal;
import io.streamer.config.SettingsException;
import io.streamer.config.TargetSettings;
import io.streamer.job.Reset;
import io.streamer.job.Sessions;
import java.time.ZoneOffset;
import java.util.Set;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** Moves the position, on purpose. */
final class ResetCommand {
  private ResetCommand() {}

  static CommandSpec spec() {
    return Invocation.command(
            "reset",
            Set.of(TargetSettings.TABLE, TargetSettings.WAREHOUSE, PipelineSettings.PHASES)
                ::contains,
            "Moves the job's position. The table's rows stay as they are.")
        .addOption(
            OptionSpec.builder("--to")
                .type(String.class)
                .paramLabel("POSITION")
                .description(
                    "earliest, latest, a time such as 2024-03-01T10:00:00Z, or offsets such as orders:0=120,orders:1=95.")
                .build());
  }

  static void run(Invocation invocation, Console console) {
    String to =
        invocation
            .value("--to")
            .orElseThrow(
                () ->
                    new SettingsException(
                        "reset needs --to earliest, latest, a time or offsets. See reset --help."));
    JobConfig config = PipelineConfig.of(invocation.settings(true)).only("reset");
    // A mistake should show before Spark has started.
    ResetGoal.parse(to, ZoneOffset.UTC);
    invocation.withSpark(
        config.session(),
        spark ->
            Reset.run(spark, config, ResetGoal.parse(to, Sessions.zone(spark)), console)
                .forEach(console::result));
  }
}
