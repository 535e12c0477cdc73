package io.streamer.cli;

import io.streamer.change.Words;
import io.streamer.config.JobConfig;
import io.streamer.config.PipelineConfig;
import io.streamer.config.PipelineSettings;
import io.streamer.config.TargetSettings;
import io.streamer.job.BatchReport;
import io.streamer.job.Replay;
import java.util.Set;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** Sends rejected records through the job again. */
final class ReplayCommand {
  private ReplayCommand() {}

  static CommandSpec spec() {
    return Invocation.command(
            "replay",
            Set.of(TargetSettings.TABLE, TargetSettings.WAREHOUSE, PipelineSettings.PHASES)
                ::contains,
            "Sends the job's rejected records through its present settings.")
        .addOption(
            OptionSpec.builder("--force")
                .description("Apply them even where the table's data may be newer.")
                .build());
  }

  static void run(Invocation invocation, Console console) {
    JobConfig config = PipelineConfig.of(invocation.settings(true)).only("replay");
    boolean force = invocation.has("--force");
    // A refusal should show before Spark has started.
    config.forReplay(force);
    invocation.withSpark(
        config.session(),
        spark -> {
          Replay.Done done = Replay.run(spark, config, force, console);
          console.result(
              "Replayed: "
                  + (done.counts().read() == 0
                      ? "nothing to send"
                      : BatchReport.describe(done.counts()))
                  + ".");
          if (done.leftOut() > 0) {
            console.warn(
                Words.count(done.leftOut(), "reject")
                    + " could not be sent: a gap, a damaged file or a record past a limit has no bytes to send"
                    + (force
                        ? ""
                        : ", and a reject older than "
                            + TargetSettings.LEDGER_RETENTION
                            + " needs --force")
                    + ".");
          }
        });
  }
}
