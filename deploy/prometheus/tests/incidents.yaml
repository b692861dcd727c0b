rule_files: [../rules.yaml]
evaluation_interval: 1m
tests:
  - name: an incident fires for as long as it is open, seen or not, and is quiet while shelved and once closed
    interval: 1m
    input_series:
      - series: tailwatch_incident{job="tailwatch", instance="a", topic="sensors", key="pump-7", severity="warning", state="unacknowledged"}
        values: _x5 1x54 stale
      - series: tailwatch_incident{job="tailwatch", instance="a", topic="sensors", key="pump-7", severity="warning", state="shelved"}
        values: _x60 1x59 stale
      - series: tailwatch_incident{job="tailwatch", instance="b", topic="sensors", key="pump-7", severity="warning", state="acknowledged"}
        values: _x120 1x1380 stale
    alert_rule_test:
      - {alertname: TailwatchIncident, eval_time: 4m}
      - alertname: TailwatchIncident
        eval_time: 5m
        exp_alerts: &open
          - exp_labels: {job: tailwatch, topic: sensors, key: pump-7, kind: incident, severity: warning}
            exp_annotations:
              summary: pump-7 on sensors has an open incident
              description: The alert ends 5 minutes after the incident is closed or shelved.
              runbook_url: docs/alerting.md#incident
      - {alertname: TailwatchIncident, eval_time: 70m}
      - {alertname: TailwatchIncident, eval_time: 25h, exp_alerts: *open}
      - {alertname: TailwatchIncident, eval_time: 25h10m}

  - name: a flood is more than ten in ten minutes
    interval: 1m
    input_series:
      - series: tailwatch_incidents_total{job="tailwatch", instance="a", topic="sensors"}
        values: 0x29 8x29 28x30
    alert_rule_test:
      - {alertname: TailwatchFlood, eval_time: 35m}
      - alertname: TailwatchFlood
        eval_time: 65m
        exp_alerts: &flood
          - exp_labels: {job: tailwatch, severity: critical}
            exp_annotations:
              summary: Many machines are alerting together
              description: Look for one cause, such as a power cut. The console shows what they share.
              runbook_url: docs/alerting.md#flood
      - {alertname: TailwatchFlood, eval_time: 75m}

  - name: the usual hundred of a large fleet are no flood, and a power cut is
    interval: 1m
    input_series:
      - series: tailwatch_incidents_total{job="tailwatch", instance="a", topic="sensors"}
        values: 0+10x419 9200+10x20
    alert_rule_test:
      - {alertname: TailwatchFlood, eval_time: 410m}
      - {alertname: TailwatchFlood, eval_time: 425m, exp_alerts: *flood}
