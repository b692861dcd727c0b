# Falling behind, slow, rejecting input, and at the series limit. Each series has a sample every minute.
rule_files: [../rules.yaml]
evaluation_interval: 30s
tests:
  - name: a growing backlog fires, through a rebalance, until it shrinks
    interval: 1m
    input_series:
      - {series: 'tailwatch_messages_total{job="tailwatch", instance="a", topic="sensors"}', values: 0+6000x50}
      - series: tailwatch_lag_messages{job="tailwatch", instance="a", topic="sensors", partition="0"}
        values: 10000+1000x20 stale
      - series: tailwatch_lag_messages{job="tailwatch", instance="b", topic="sensors", partition="0"}
        values: _x23 33000+1000x7 39000-1000x19
      # This one grows too, but is less than a minute's work.
      - {series: 'tailwatch_messages_total{job="tailwatch", instance="a", topic="meters"}', values: 0+6000x50}
      - {series: 'tailwatch_lag_messages{job="tailwatch", instance="a", topic="meters", partition="0"}', values: 0+100x50}
    alert_rule_test:
      - {alertname: TailwatchFallingBehind, eval_time: 14m}
      - alertname: TailwatchFallingBehind
        eval_time: 15m
        exp_alerts: &behind
          - exp_labels: &warning {job: tailwatch, topic: sensors, severity: warning}
            exp_annotations:
              summary: Tailwatch is falling behind on sensors
              description: More than a minute's work is waiting, and the backlog keeps growing.
              runbook_url: docs/runbook.md#falling-behind
      - {alertname: TailwatchFallingBehind, eval_time: 22m, exp_alerts: *behind}
      - {alertname: TailwatchFallingBehind, eval_time: 25m, exp_alerts: *behind}
      - {alertname: TailwatchFallingBehind, eval_time: 37m}

  - name: 2% of late messages are slow, and 0.5% or an idle topic are not
    interval: 1m
    input_series:
      - {series: 'tailwatch_latency_seconds_bucket{job="tailwatch", topic="sensors", le="5.0"}', values: 0+980x20}
      - {series: 'tailwatch_latency_seconds_bucket{job="tailwatch", topic="sensors", le="10.0"}', values: 0+1000x20}
      - {series: 'tailwatch_latency_seconds_bucket{job="tailwatch", topic="sensors", le="+Inf"}', values: 0+1000x20}
      - {series: 'tailwatch_latency_seconds_bucket{job="tailwatch", topic="meters", le="5.0"}', values: 0+995x20}
      - {series: 'tailwatch_latency_seconds_bucket{job="tailwatch", topic="meters", le="10.0"}', values: 0+1000x20}
      - {series: 'tailwatch_latency_seconds_bucket{job="tailwatch", topic="meters", le="+Inf"}', values: 0+1000x20}
      - {series: 'tailwatch_latency_seconds_bucket{job="tailwatch", topic="idle", le="5.0"}', values: 0x20}
      - {series: 'tailwatch_latency_seconds_bucket{job="tailwatch", topic="idle", le="+Inf"}', values: 9x20}
    alert_rule_test:
      - {alertname: TailwatchSlow, eval_time: 15m}
      - alertname: TailwatchSlow
        eval_time: 16m
        exp_alerts:
          - exp_labels: *warning
            exp_annotations:
              summary: Tailwatch is slow on sensors
              description: More than 1% of messages take over 5 seconds from their Kafka timestamp to their commit.
              runbook_url: docs/runbook.md#slow

  - name: the very first rejection fires, and a later one, but a failed scrape does not
    interval: 1m
    input_series:
      - series: tailwatch_rejected_total{job="tailwatch", instance="a", topic="sensors", reason="not_json"}
        values: _x5 1x24 stale _ 1x27 2 2 stale
    alert_rule_test:
      - {alertname: TailwatchRejectingInput, eval_time: 4m}
      - alertname: TailwatchRejectingInput
        eval_time: 5m
        exp_alerts: &rejecting
          - exp_labels: {job: tailwatch, topic: sensors, reason: not_json, severity: warning}
            exp_annotations:
              summary: "Tailwatch is rejecting input on sensors: not_json"
              description: Messages went to the dead-letter topic in the last 15 minutes.
              runbook_url: docs/runbook.md#rejecting-input
      - {alertname: TailwatchRejectingInput, eval_time: 19m, exp_alerts: *rejecting}
      - {alertname: TailwatchRejectingInput, eval_time: 21m}
      - {alertname: TailwatchRejectingInput, eval_time: 32m}
      - {alertname: TailwatchRejectingInput, eval_time: 46m}
      - {alertname: TailwatchRejectingInput, eval_time: 60m, exp_alerts: *rejecting}
      # The worker has gone by now.
      - {alertname: TailwatchRejectingInput, eval_time: 70m, exp_alerts: *rejecting}

  - name: a full worker fires, through its replacement, until the limit is raised
    interval: 1m
    input_series:
      - {series: 'tailwatch_series{job="tailwatch", instance="a", topic="sensors", state="watching"}', values: 60x20 stale}
      - {series: 'tailwatch_series{job="tailwatch", instance="a", topic="meters", state="silent"}', values: 39x4 40x15 stale}
      - {series: 'tailwatch_series_limit{job="tailwatch", instance="a"}', values: 100x20 stale}
      - {series: 'tailwatch_series{job="tailwatch", instance="b", topic="sensors", state="watching"}', values: _x23 100x20}
      - {series: 'tailwatch_series_limit{job="tailwatch", instance="b"}', values: _x22 100x7 200x13}
    alert_rule_test:
      - {alertname: TailwatchAtSeriesLimit, eval_time: 14m}
      - alertname: TailwatchAtSeriesLimit
        eval_time: 15m
        exp_alerts: &full
          - exp_labels: {job: tailwatch, severity: warning}
            exp_annotations:
              summary: Tailwatch is at its series limit
              description: A worker holds max_series series, so new sensors on its partitions are not watched.
              runbook_url: docs/runbook.md#at-the-series-limit
      - {alertname: TailwatchAtSeriesLimit, eval_time: 22m, exp_alerts: *full}
      - {alertname: TailwatchAtSeriesLimit, eval_time: 25m, exp_alerts: *full}
      - {alertname: TailwatchAtSeriesLimit, eval_time: 36m}
