rule_files: [../rules.yaml]
evaluation_interval: 30s
tests:
  - name: a large share of late, rejected or misdated input fires, and a small one does not
    interval: 1m
    input_series:
      - series: tailwatch_readings_total{job="tailwatch", instance="a", topic="late"}
        values: 0+100x40
      - series: tailwatch_rejected_total{job="tailwatch", instance="a", topic="late", reason="malformed"}
        values: 0+0x40
      - series: tailwatch_skipped_total{job="tailwatch", instance="a", topic="late", reason="late"}
        values: 0+30x40
      - series: tailwatch_misdated_total{job="tailwatch", instance="a", topic="late"}
        values: 0+0x40
      - series: tailwatch_readings_total{job="tailwatch", instance="a", topic="broken"}
        values: 0+0x40
      - series: tailwatch_rejected_total{job="tailwatch", instance="a", topic="broken", reason="malformed"}
        values: 0+5x40
      - series: tailwatch_readings_total{job="tailwatch", instance="a", topic="clock"}
        values: 0+100x40
      - series: tailwatch_rejected_total{job="tailwatch", instance="a", topic="clock", reason="malformed"}
        values: 0+5x40
      - series: tailwatch_skipped_total{job="tailwatch", instance="a", topic="clock", reason="late"}
        values: 0+10x40
      - series: tailwatch_misdated_total{job="tailwatch", instance="a", topic="clock"}
        values: 0+50x40
    alert_rule_test:
      - {alertname: TailwatchLosingReadings, eval_time: 10m}
      - alertname: TailwatchLosingReadings
        eval_time: 30m
        exp_alerts:
          - exp_labels: {job: tailwatch, topic: late, severity: warning}
            exp_annotations:
              summary: Tailwatch is not judging much of late
              description: More than a fifth of the input is rejected or late, so the lack of events says little.
              runbook_url: docs/runbook.md#losing-readings
          - exp_labels: {job: tailwatch, topic: broken, severity: warning}
            exp_annotations:
              summary: Tailwatch is not judging much of broken
              description: More than a fifth of the input is rejected or late, so the lack of events says little.
              runbook_url: docs/runbook.md#losing-readings
      - alertname: TailwatchImplausibleDates
        eval_time: 30m
        exp_alerts:
          - exp_labels: {job: tailwatch, topic: clock, severity: warning}
            exp_annotations:
              summary: Readings on clock have implausible dates
              description: More than a fifth of the readings are dated over a year from their Kafka record.
              runbook_url: docs/runbook.md#losing-readings
