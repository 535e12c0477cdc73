package io.streamer.cli;

import io.streamer.config.PipelineConfig;
import io.streamer.config.WatchConfig;
import io.streamer.job.Activity;
import io.streamer.job.Board;
import io.streamer.job.watch.Alerts;
import io.streamer.job.watch.WatchServer;
import java.nio.file.Path;
import java.time.InstantSource;
import java.util.Optional;
import org.apache.commons.lang3.math.NumberUtils;
import org.jspecify.annotations.Nullable;

/** All that watches one run: the batches' lines, the progress bar, the port and the webhook. */
final class Watching implements AutoCloseable {
  private final Alerts alerts;
  private final Board board;
  private final @Nullable WatchServer server;
  private final @Nullable ProgressBar bar;

  Watching(PipelineConfig config, boolean once, Invocation invocation) {
    Console console = invocation.console();
    WatchConfig watch = config.watch();
    Optional<Path> notes =
        invocation
            .variable("XDG_STATE_HOME")
            .map(Path::of)
            .or(() -> invocation.variable("HOME").map(home -> Path.of(home, ".local/state")))
            .map(state -> state.resolve("streamer/alerts"));
    Alerts sender = new Alerts(config, InstantSource.system(), notes, console::masked, console);
    this.alerts = sender;
    this.board =
        Board.of(
            config,
            InstantSource.system(),
            (activity, report) -> {
              console.batch(activity.job(), report);
              sender.onBatch(activity.job(), report);
            });
    this.server =
        watch.port() == null ? null : new WatchServer(board, watch, watch.port(), console::masked);
    if (server != null) {
      console.info("The status page is at " + server.address() + ", beside /metrics and /health.");
    }
    // Java cannot tell whether standard error is a terminal, so the script says how wide that is.
    int columns = NumberUtils.toInt(invocation.variable("STREAMER_COLUMNS").orElse(""));
    this.bar =
        once && columns > 1 && watch.style() == WatchConfig.Style.AUTO
            ? new ProgressBar(board, console, columns)
            : null;
  }

  Board board() {
    return board;
  }

  void failed(Throwable failure) {
    alerts.onFailure(
        board.jobs().stream()
            .filter(Activity::hasFailed)
            .findFirst()
            .orElse(board.jobs().get(0))
            .job(),
        failure);
  }

  /** Clears the terminal's last line for the results. */
  void finished() {
    if (bar != null) {
      bar.close();
    }
  }

  @Override
  public void close() {
    finished();
    if (server != null) {
      server.close();
    }
    alerts.close();
  }
}
