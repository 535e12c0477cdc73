package io.streamer.cli;

import io.streamer.change.Log;
import io.streamer.config.ExportConfig;
import io.streamer.config.JobConfig;
import io.streamer.config.PipelineConfig;
import io.streamer.job.CatalogConf;
import io.streamer.job.Catalogs;
import io.streamer.job.Outages;
import io.streamer.job.Preview;
import io.streamer.job.inspect.Probe;
import io.streamer.job.inspect.Sources;
import java.net.URI;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.apache.commons.lang3.StringUtils;
import org.apache.hadoop.fs.FSError;
import org.apache.spark.sql.SparkSession;

/** Tries all that a job needs, and shows what its next batch would do. It writes nothing. */
final class CheckCommand {
  private final Invocation invocation;
  private final Console console;
  private final PipelineConfig config;

  /** The jobs whose services all answered, and whose sources are there. */
  private final List<PipelineConfig.Named> ready = new ArrayList<>();

  private CheckCommand(Invocation invocation) {
    this.invocation = invocation;
    this.console = invocation.console();
    this.config = PipelineConfig.of(invocation.settings(true));
  }

  static Command command() {
    return new Command(
        "check",
        "Try the settings and services, and show what the next batch would do; writes nothing",
        List.of(Command.ignoredOnce()),
        List.of("streamer check --source-type dfs", "streamer check --config orders.properties"),
        invocation -> new CheckCommand(invocation).run());
  }

  private int run() {
    line("ok", "Settings", invocation.file().map(Path::toString).orElse("from the command line"));
    int exit = invocation.withCatalogs(config.session(), this::reachServices);
    if (!ready.isEmpty()) {
      exit =
          Exit.first(
              exit,
              invocation.withSpark(CatalogConf.creatingNothing(config.session()), this::preview));
    }
    console.result("");
    console.result(
        (exit != Exit.DONE
                ? "The check FAILED."
                : console.hasWarned()
                    ? "The job would run, but see the warnings."
                    : "No problem was found.")
            + " Nothing was written.");
    return exit;
  }

  private int reachServices(Catalogs catalogs) {
    int exit = Exit.DONE;
    for (PipelineConfig.Named job : config.jobs()) {
      if (!job.name().isEmpty()) {
        console.result("Job " + job.name());
      }
      int outcome = Exit.DONE;
      for (Probe probe : Probe.of(config, job, catalogs, console.about(job.name()))) {
        outcome = Exit.first(outcome, attempt(probe));
      }
      if (outcome == Exit.DONE) {
        Sources.awaited(config, job, catalogs)
            .ifPresentOrElse(
                table ->
                    line("later", "Next batch", "cannot be tried until " + table + " has had rows"),
                () -> ready.add(job));
      }
      exit = Exit.first(exit, outcome);
    }
    URI webhook = config.watch().webhook();
    return webhook == null ? exit : Exit.first(exit, attempt(Probe.of(webhook)));
  }

  private int attempt(Probe probe) {
    try {
      String found = probe.attempt().get();
      line("ok", probe.role(), probe.place() + (found.isEmpty() ? "" : ": " + found));
      return Exit.DONE;
    } catch (Exception | LinkageError | FSError e) {
      line("FAILED", probe.role(), probe.place());
      return Exit.report(e, console);
    }
  }

  private int preview(SparkSession spark) {
    int exit = Exit.DONE;
    for (PipelineConfig.Named job : ready) {
      console.result("");
      if (!job.name().isEmpty()) {
        console.result("== Job " + job.name());
      }
      exit = Exit.first(exit, Exit.attempt(() -> preview(spark, job), console));
    }
    return exit;
  }

  private int preview(SparkSession spark, PipelineConfig.Named job) {
    PreviewText text = new PreviewText(spark, job.config().tableName(), console);
    if (job.config() instanceof ExportConfig export) {
      text.print(Preview.rowsOf(spark, export));
      return Exit.DONE;
    }
    JobConfig settings = (JobConfig) job.config();
    Log log = console.about(job.name());
    Preview preview = Preview.of(spark, settings, log);
    text.print(preview);
    if (preview.isIdle() && preview.before() != null) {
      sampleOldRecords(spark, settings, text, log);
    }
    return preview.refusal().map(refusal -> Exit.report(refusal, console)).orElse(Exit.DONE);
  }

  /** A job that has caught up would otherwise pass with any mistake that takes a record to show. */
  private static void sampleOldRecords(
      SparkSession spark, JobConfig settings, PreviewText text, Log log) {
    Optional<RuntimeException> trouble;
    try {
      Preview old = Preview.of(spark, settings.fromStart(), log);
      text.printOld(old);
      trouble = old.refusal();
    } catch (Exception e) {
      trouble = Optional.of(Outages.explain(e).orElseThrow(() -> new IllegalStateException(e)));
    }
    trouble.ifPresent(
        cause ->
            log.warn(
                "These settings would not take the source's oldest records: "
                    + cause.getMessage()));
  }

  private void line(String outcome, String role, String text) {
    console.result(StringUtils.rightPad(outcome, 8) + StringUtils.rightPad(role, 14) + text);
  }
}
