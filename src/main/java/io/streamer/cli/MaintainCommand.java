package io.streamer.cli;

import io.streamer.config.PipelineConfig;
import io.streamer.config.SessionConfig;
import io.streamer.config.SettingValues;
import io.streamer.config.TargetConfig;
import io.streamer.job.CatalogConf;
import io.streamer.job.Followers;
import io.streamer.job.Retries;
import io.streamer.sink.Maintenance;
import java.util.List;

/** Compacts and expires now. */
final class MaintainCommand {
  private MaintainCommand() {}

  static Command command() {
    return new Command(
        "maintain",
        "Compact the table and its companions, and expire old snapshots",
        List.of(),
        List.of(
            "streamer maintain --config orders.properties",
            "streamer maintain --target-table shop.orders"),
        MaintainCommand::run);
  }

  private static int run(Invocation invocation) {
    Console console = invocation.console();
    SettingValues values = invocation.settings(true);
    List<TargetConfig> targets = TargetConfig.ofChosenJobs(values);
    SessionConfig session = SessionConfig.of(values);
    CatalogConf.requirePresent(session);
    return invocation.withSpark(
        session,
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
          return Exit.DONE;
        });
  }
}
