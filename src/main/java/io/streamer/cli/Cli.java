package io.streamer.cli;

import static java.util.Objects.requireNonNull;

import io.streamer.change.DataException;
import io.streamer.change.Failures;
import io.streamer.config.RunSettings;
import io.streamer.config.SettingsException;
import io.streamer.config.SourceSettings;
import io.streamer.config.Spelling;
import io.streamer.job.FencedException;
import io.streamer.job.Outages;
import java.io.OutputStream;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Path;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import org.apache.hadoop.fs.FSError;
import picocli.CommandLine;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.ParseResult;

/** Parses the command line, runs the command, and turns its outcome into an exit code. */
public final class Cli {
  private static final int BUG = 1;
  private static final int USAGE = 2;
  private static final int DECISION = 3;
  private static final int UNAVAILABLE = 4;
  private static final int FENCED = 5;

  private Cli() {}

  /** The folder that {@code bin/streamer} runs from; empty under {@code spark-submit}. */
  public static Optional<Path> home() {
    return Optional.ofNullable(System.getProperty("streamer.home")).map(Path::of);
  }

  public static int run(
      String[] args, Map<String, String> environment, OutputStream out, OutputStream err) {
    Console console = new Console(out, err);
    try {
      CommandLine parser =
          new CommandLine(commands())
              .setExpandAtFiles(false)
              .setOverwrittenOptionsAllowed(true)
              .setCaseInsensitiveEnumValuesAllowed(true);
      requireNonNull(parser.getSubcommands().get("sql"))
          .setUnmatchedOptionsArePositionalParams(true);
      Invocation invocation = new Invocation(parser.parseArgs(args), environment, console);
      ParseResult command = invocation.command();
      if (invocation.has("--help")) {
        command.commandSpec().commandLine().usage(console.out(), CommandLine.Help.Ansi.OFF);
      } else if (invocation.has("--version")) {
        console
            .out()
            .println(
                "streamer "
                    + Objects.requireNonNullElse(
                        Cli.class.getPackage().getImplementationVersion(), "(not packaged)"));
      } else {
        switch (command.commandSpec().name()) {
          case "sql" -> SqlCommand.run(invocation, console);
          case "replay" -> ReplayCommand.run(invocation, console);
          case "reset" -> ResetCommand.run(invocation, console);
          case "maintain" -> MaintainCommand.run(invocation, console);
          default -> RunCommand.run(invocation, console);
        }
      }
      return 0;
    } catch (CommandLine.ParameterException e) {
      console.info("error: " + e.getMessage() + "." + suggestion(e) + " See --help.");
      return USAGE;
    } catch (Exception | OutOfMemoryError | LinkageError | FSError e) {
      return report(e, console);
    } finally {
      console.out().flush();
    }
  }

  private static CommandSpec commands() {
    CommandSpec root = RunCommand.spec();
    root.addSubcommand("sql", SqlCommand.spec());
    root.addSubcommand("replay", ReplayCommand.spec());
    root.addSubcommand("reset", ResetCommand.spec());
    root.addSubcommand("maintain", MaintainCommand.spec());
    return root;
  }

  private static String suggestion(CommandLine.ParameterException problem) {
    if (!(problem instanceof CommandLine.UnmatchedArgumentException unmatched)
        || unmatched.getUnmatched().isEmpty()) {
      return "";
    }
    CommandSpec spec = problem.getCommandLine().getCommandSpec();
    String word = unmatched.getUnmatched().get(0);
    return Spelling.suggest(
        word, word.startsWith("-") ? spec.optionsMap().keySet() : spec.subcommands().keySet());
  }

  private static int report(Throwable failure, Console console) {
    RuntimeException known = Outages.explain(failure).orElse(null);
    if (known instanceof SettingsException) {
      console.lines("error: " + known.getMessage());
      return USAGE;
    } else if (known != null) {
      console.info(
          "error: "
              + known.getMessage()
              + (known instanceof DataException ? " Nothing was committed for this batch." : ""));
      return known instanceof DataException
          ? DECISION
          : known instanceof FencedException ? FENCED : UNAVAILABLE;
    }
    StringWriter trace = new StringWriter();
    failure.printStackTrace(new PrintWriter(trace));
    console.lines(trace.toString());
    console.info(
        Failures.find(failure, OutOfMemoryError.class).isPresent()
            ? "error: Memory ran out. Lower "
                + SourceSettings.MAX_BYTES
                + " or "
                + RunSettings.CACHE_SIZE
                + ", or give Java more, as in STREAMER_JAVA_OPTS=-Xmx8g."
            : "error: This is a bug in Streamer; please report it with the trace above. The table is as the last commit left it.");
    return BUG;
  }
}
