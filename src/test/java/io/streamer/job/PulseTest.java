package io.streamer.job;

import static org.assertj.core.api.Assertions.assertThat;

import io.streamer.testing.ManualClock;
import java.time.Duration;
import org.junit.jupiter.api.Test;

class PulseTest {
  private static final Duration TIMEOUT = Duration.ofMinutes(5);

  private final ManualClock clock = new ManualClock();
  private final Pulse pulse = new Pulse(clock);

  @Test
  void aLongAttemptAfterOneFailureIsHealthyWhileItsTasksFinish() {
    pulse.failed("A conflict.");
    for (int minute = 0; minute < 10; minute++) {
      clock.pass(Duration.ofMinutes(1));
      pulse.beat();
      assertThat(pulse.stuck(TIMEOUT)).isEmpty();
    }
    clock.pass(Duration.ofMinutes(6));
    assertThat(pulse.stuck(TIMEOUT)).contains("No progress for 6 min 0 s.");
  }

  @Test
  void attemptsThatKeepFailingAreStuckWhateverTheirTasksDo() {
    for (int attempt = 0; attempt < 3; attempt++) {
      clock.pass(Duration.ofSeconds(40));
      pulse.failed("The catalog is away.");
      pulse.beat();
    }
    assertThat(pulse.stuck(TIMEOUT)).contains("Trying again for 1 min 20 s: The catalog is away.");
    pulse.recovered();
    assertThat(pulse.stuck(TIMEOUT)).isEmpty();
  }
}
