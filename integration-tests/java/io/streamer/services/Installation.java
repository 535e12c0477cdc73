package io.streamer.services;

import static org.awaitility.Awaitility.await;

import io.streamer.config.TextFiles;
import io.streamer.testing.SharedSpark;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.apache.commons.lang3.StringUtils;

/**
 * The package as a user has it: unpacked at a path with spaces, reached by a link, and warmed up.
 */
public final class Installation {
  private static Installation instance;

  private final Path home;
  private final Path link = SharedSpark.HOME.resolve("links/streamer");

  private Installation() throws IOException {
    Path folder = Files.createDirectories(SharedSpark.HOME.resolve("opt & ü"));
    String name = "streamer-" + version();
    Processes.start(
            folder,
            Map.of(),
            List.of(
                "tar", "xzf", Processes.PROJECT.resolve("target/" + name + ".tar.gz").toString()))
        .outcome()
        .succeeds();
    home = folder.resolve(name);
    Files.createSymbolicLink(
        link, Files.createDirectories(link.getParent()).relativize(home.resolve("bin/streamer")));
    // Any first command sets off the warm-up, and each later process of the run starts the sooner
    // for it.
    Processes.start(
            folder,
            Map.of("STREAMER_WARM_UP", "true"),
            List.of(link.toString(), "status", "--source-type", "dfs"))
        .outcome()
        .succeeds();
    Path log = home.resolve("cache/warm-up.log");
    await()
        .atMost(Duration.ofMinutes(5))
        .until(() -> TextFiles.read(log).matches("(?s).*(Starts are quicker|error:).*"));
  }

  public static synchronized Installation get() {
    try {
      instance = instance == null ? new Installation() : instance;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return instance;
  }

  public static String version() {
    return StringUtils.substringBetween(
        TextFiles.read(Processes.PROJECT.resolve("pom.xml")), "<version>", "</version>");
  }

  public Path home() {
    return home;
  }

  public String command() {
    return link.toString();
  }
}
