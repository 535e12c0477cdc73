package io.streamer.config;

import java.util.ArrayList;
import java.util.List;

/** The settings under one heading of the manual. */
final class SettingGroup {
  private final String heading;
  private final List<Setting<?>> settings = new ArrayList<>();

  SettingGroup(String heading) {
    this.heading = heading;
  }

  <T> Setting<T> add(Setting<T> setting) {
    settings.add(setting);
    return setting;
  }

  String heading() {
    return heading;
  }

  List<Setting<?>> settings() {
    return List.copyOf(settings);
  }
}
