package io.streamer.job;

import io.streamer.change.Log;
import io.streamer.change.Words;
import io.streamer.config.ExportConfig;
import io.streamer.sink.postgres.ServedTable;
import io.streamer.source.jdbc.Databases;
import io.streamer.source.rows.Query;
import java.util.Locale;
import java.util.Optional;
import org.apache.spark.sql.SparkSession;
import org.jspecify.annotations.Nullable;

/** Refreshes a table in a database whenever its source has changed. */
final class Export implements Stage {
  private final SparkSession spark;
  private final ExportConfig config;
  private final boolean once;
  private final Activity activity;
  private final Log log;
  private final Retries retries;
  private @Nullable String outcome;

  Export(SparkSession spark, ExportConfig config, boolean once, Activity activity, Log log) {
    this.activity = activity;
    this.spark = spark;
    this.config = config;
    this.once = once;
    this.log = log;
    this.retries = new Retries(config.retryTimeout(), log, activity.pulse());
  }

  @Override
  public boolean advance() {
    return !(once && outcome != null) && retries.get(this::refresh);
  }

  @Override
  public Optional<String> summary() {
    return Optional.ofNullable(outcome);
  }

  @Override
  public void stop() {
    retries.stop();
  }

  private boolean refresh() {
    long started = System.nanoTime();
    activity.enter(Activity.Step.PLAN);
    try (ServedTable served = new ServedTable(config)) {
      // Opened while this process has its turn, so that it cannot serve older rows than a rival
      // just did.
      Query query = Query.open(spark, config.source());
      if (!query.hasChangedSince(served.position()) && (query.isTraceable() || outcome != null)) {
        return false;
      }
      activity.enter(Activity.Step.WRITE);
      outcome =
          "served "
              + Words.count(served.refresh(query.rows(), query.position()), "row")
              + " as "
              + config.tableName();
      activity.served(activity.pulse().now());
      log.info(
          String.format(Locale.ROOT, "%s; %.2f s", outcome, (System.nanoTime() - started) / 1e9));
      return true;
    } catch (Exception e) {
      throw Databases.translate(e, config.connection());
    } finally {
      activity.enter(null);
    }
  }
}
