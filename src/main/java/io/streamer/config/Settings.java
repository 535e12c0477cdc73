package io.streamer.config;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** Every setting, in the order and under the headings of the manual. */
public final class Settings {
  private static final List<SettingGroup> GROUPS =
      List.of(
          TargetSettings.TARGET,
          MergeSettings.MERGE,
          TransformSettings.CLEANSE,
          TransformSettings.ENRICHMENT,
          SourceSettings.SOURCE,
          SourceSettings.KAFKA,
          PipelineSettings.TABLES,
          PipelineSettings.DATABASES,
          PipelineSettings.PIPELINES,
          FormatSettings.FORMAT,
          FormatSettings.TEXT,
          FormatSettings.LIMITS,
          RunSettings.RUN,
          TargetSettings.UPKEEP,
          RunSettings.IGNORED);

  private Settings() {}

  /** The settings by heading. */
  public static Map<String, List<Setting<?>>> groups() {
    Map<String, List<Setting<?>>> groups = new LinkedHashMap<>();
    GROUPS.forEach(group -> groups.put(group.heading(), group.settings()));
    return groups;
  }

  public static List<Setting<?>> all() {
    return GROUPS.stream().flatMap(group -> group.settings().stream()).toList();
  }

  static Optional<Setting<?>> find(String name) {
    return all().stream().filter(setting -> setting.matches(name)).findFirst();
  }
}
