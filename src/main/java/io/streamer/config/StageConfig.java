package io.streamer.config;

import java.time.Duration;

/** One job of either kind: into an Iceberg table, or into a database. */
public sealed interface StageConfig permits JobConfig, ExportConfig {
  SourceConfig source();

  Duration interval();
}
