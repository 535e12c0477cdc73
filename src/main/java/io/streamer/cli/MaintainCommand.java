package io.streamer.cli;

import io.streamer.config.RunSettings;
import io.streamer.config.SessionConfig;
import io.streamer.config.SettingValues;
import io.streamer.config.TargetConfig;
import io.streamer.config.TargetSettings;
import io.streamer.job.Retries;
import io.streamer.sink.Maintenance;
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
    TargetConfig target = TargetConfig.of(values);
    invocation.withSpark(
        SessionConfig.of(values),
        spark ->
            console.result(
                new Retries(values.retryTimeout(), console)
                    .get(() -> Maintenance.of(spark, target, console).complete())
                    .toString()));
  }
}
