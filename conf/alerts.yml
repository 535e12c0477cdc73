# Example Prometheus rules for jobs that run with --http-port. Name this file under rule_files, and
# call the scrape job "streamer". The thresholds are starting points.
groups:
  - name: streamer
    rules:
      - alert: StreamerDown
        expr: up{job="streamer"} == 0
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} does not answer. Its exit code and last line say why it ended."

      - alert: StreamerStuck
        expr: streamer_stuck == 1
        for: 1m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} makes no progress. Its /health says why."

      # An old commit alone means only that the source is idle.
      - alert: StreamerNotCommitting
        expr: increase(streamer_batches_total[15m]) == 0 and ignoring (unit) streamer_lag > 0
        for: 10m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.table }} has changes waiting, and has committed nothing for 15 minutes."

      # The least lag of each quarter of an hour, so that a burst which is worked off does not count.
      - alert: StreamerFallingBehind
        expr: min_over_time(streamer_lag[15m]) > min_over_time(streamer_lag[15m] offset 15m) + 1
        for: 30m
        labels: {severity: ticket}
        annotations:
          summary: "The lag of {{ $labels.table }} keeps growing, and is above {{ $value | humanize }} {{ $labels.unit }}."

      - alert: StreamerRejecting
        expr: >
          sum without (outcome) (rate(streamer_records_total{outcome="rejected"}[15m]))
          / sum without (outcome) (rate(streamer_records_total[15m])) > 0.05
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.table }} rejects {{ $value | humanizePercentage }} of its records. streamer status lists the reasons."

      - alert: StreamerNeedsCompaction
        expr: streamer_table_deleted_ratio > 0.5 and ignoring (kind) streamer_table_files{kind="data"} > 20
        for: 2h
        labels: {severity: ticket}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the stored rows of {{ $labels.table }} are deleted. Run streamer maintain."
