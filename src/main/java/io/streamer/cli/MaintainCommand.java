package io.streamer.cli;

import io.streamer.config.PipelineConfig;
import io.streamer.config.RunSettings;
import io.streamer.config.SessionConfig;
import io.streamer.config.SettingValues;
import io.streamer.config.TargetConfig;
import io.streamer.config.TargetSettings;
import io.streamer.job.Followers;
import io.streamer.job.Retries;
import io.streamer.sink.Maintenance;
import java.util.List;
import java.util.Set;
import picocli.CommandLine.Model.CommandSpec;

/** Compacts and expires now. */
final class MaintainCommand {
  private MaintainCommand() {}

  static CommandSpec spec() {
    return Invocation.command(
        "maintain",
        Set.of(
                TargetSettings.TABLE,
                TargetSettings.WAREHOUSE,
                TargetSettings.DATABASE,
                RunSettings.MASTER)
            ::contains,
        "Compacts the table and its companions, and expires old snapshots.");
  }

  static void run(Invocation invocation, Console console) {
    SettingValues values = invocation.settings(true);
    List<TargetConfig> targets = TargetConfig.ofChosenJobs(values);
    invocation.withSpark(
        SessionConfig.of(values),
        spark -> {
          for (TargetConfig target : targets) {
            Maintenance.Done done =
                new Retries(values.retryTimeout(), console)
                    .get(
                        () ->
                            Maintenance.of(spark, target, console)
                                .spare(Followers.snapshots(spark, PipelineConfig.followers(values)))
                                .complete());
            console.result(
                (targets.size() > 1 ? String.join(".", target.name()) + ": " : "") + done);
          }
        });
  }
}
