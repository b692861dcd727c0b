# promtool test rules deploy/prometheus/tests/*.yaml
# Time starts at 0, so an event in the fifth minute has the value 300. Each series has a sample every minute.
rule_files: [../rules.yaml]
evaluation_interval: 30s
tests:
  - name: a series' very first event of each kind fires at once, and ends in its time
    interval: 1m
    input_series:
      - series: tailwatch_last_alert_timestamp_seconds{job="tailwatch", instance="a", topic="sensors", key="pump-7", kind="outlier"}
        values: _x5 300x80
      - series: tailwatch_last_alert_timestamp_seconds{job="tailwatch", instance="a", topic="sensors", key="pump-7", kind="change_point"}
        values: _x5 300x80
      - series: tailwatch_last_alert_timestamp_seconds{job="tailwatch", instance="a", topic="sensors", key="pump-7", kind="stuck"}
        values: _x5 300x80
      - series: tailwatch_last_alert_timestamp_seconds{job="tailwatch", instance="a", topic="sensors", key="pump-7", kind="silent"}
        values: _x5 300x1500
    alert_rule_test:
      - {alertname: TailwatchOutlier, eval_time: 4m}
      - alertname: TailwatchOutlier
        eval_time: 5m
        exp_alerts: &outlier
          - exp_labels: {job: tailwatch, topic: sensors, key: pump-7, severity: info}
            exp_annotations:
              summary: pump-7 on sensors had an outlier
              description: A reading in the last 10 minutes was far from what was expected.
              runbook_url: docs/alerting.md#outlier
      - {alertname: TailwatchOutlier, eval_time: 14m, exp_alerts: *outlier}
      - {alertname: TailwatchOutlier, eval_time: 15m}
      - alertname: TailwatchChangePoint
        eval_time: 5m
        exp_alerts: &change
          - exp_labels: &warning {job: tailwatch, topic: sensors, key: pump-7, severity: warning}
            exp_annotations:
              summary: pump-7 on sensors has changed
              description: Its behaviour changed in the last hour. The end of this alert does not mean that it changed back.
              runbook_url: docs/alerting.md#change-point
      - {alertname: TailwatchChangePoint, eval_time: 64m, exp_alerts: *change}
      - {alertname: TailwatchChangePoint, eval_time: 65m}
      - alertname: TailwatchSensorStuck
        eval_time: 5m
        exp_alerts: &stuck
          - exp_labels: *warning
            exp_annotations:
              summary: pump-7 on sensors is stuck
              description: It was found repeating one value in the last hour. The end of this alert does not mean that it moves.
              runbook_url: docs/alerting.md#stuck-sensor
      - {alertname: TailwatchSensorStuck, eval_time: 64m, exp_alerts: *stuck}
      - {alertname: TailwatchSensorStuck, eval_time: 65m}
      - alertname: TailwatchSensorSilent
        eval_time: 5m
        exp_alerts: &silent
          - exp_labels: *warning
            exp_annotations:
              summary: pump-7 on sensors is silent
              description: It has sent nothing for much longer than usual.
              runbook_url: docs/alerting.md#silent-sensor
      - {alertname: TailwatchSensorSilent, eval_time: 24h4m, exp_alerts: *silent}
      - {alertname: TailwatchSensorSilent, eval_time: 24h5m}

  # The new worker gives the time at which the reading arrived, a little before the old one's.
  - name: a rebalance clears no alert, although no worker has the series for three minutes
    interval: 1m
    input_series:
      - series: tailwatch_last_alert_timestamp_seconds{job="tailwatch", instance="a", topic="sensors", key="pump-7", kind="outlier"}
        values: &leaves _x5 300 300 stale
      - series: tailwatch_last_alert_timestamp_seconds{job="tailwatch", instance="b", topic="sensors", key="pump-7", kind="outlier"}
        values: &arrives _x10 200x10
      - series: tailwatch_last_alert_timestamp_seconds{job="tailwatch", instance="a", topic="sensors", key="pump-7", kind="change_point"}
        values: *leaves
      - series: tailwatch_last_alert_timestamp_seconds{job="tailwatch", instance="b", topic="sensors", key="pump-7", kind="change_point"}
        values: *arrives
      - series: tailwatch_last_alert_timestamp_seconds{job="tailwatch", instance="a", topic="sensors", key="pump-7", kind="stuck"}
        values: *leaves
      - series: tailwatch_last_alert_timestamp_seconds{job="tailwatch", instance="b", topic="sensors", key="pump-7", kind="stuck"}
        values: *arrives
      - series: tailwatch_last_alert_timestamp_seconds{job="tailwatch", instance="a", topic="sensors", key="pump-7", kind="silent"}
        values: *leaves
      - series: tailwatch_last_alert_timestamp_seconds{job="tailwatch", instance="b", topic="sensors", key="pump-7", kind="silent"}
        values: *arrives
    alert_rule_test:
      - {alertname: TailwatchOutlier, eval_time: 9m, exp_alerts: *outlier}
      - {alertname: TailwatchOutlier, eval_time: 14m, exp_alerts: *outlier}
      - {alertname: TailwatchChangePoint, eval_time: 9m, exp_alerts: *change}
      - {alertname: TailwatchChangePoint, eval_time: 14m, exp_alerts: *change}
      - {alertname: TailwatchSensorStuck, eval_time: 9m, exp_alerts: *stuck}
      - {alertname: TailwatchSensorStuck, eval_time: 14m, exp_alerts: *stuck}
      - {alertname: TailwatchSensorSilent, eval_time: 9m, exp_alerts: *silent}
      - {alertname: TailwatchSensorSilent, eval_time: 14m, exp_alerts: *silent}

  - name: old events fire nothing when they appear on a new worker
    interval: 1m
    input_series:
      - series: tailwatch_last_alert_timestamp_seconds{job="tailwatch", instance="b", topic="sensors", key="pump-7", kind="outlier"}
        values: &old _x120 300x10
      - series: tailwatch_last_alert_timestamp_seconds{job="tailwatch", instance="b", topic="sensors", key="pump-7", kind="change_point"}
        values: *old
      - series: tailwatch_last_alert_timestamp_seconds{job="tailwatch", instance="b", topic="sensors", key="pump-7", kind="stuck"}
        values: *old
      - series: tailwatch_last_alert_timestamp_seconds{job="tailwatch", instance="b", topic="sensors", key="pump-7", kind="silent"}
        values: *old
      - series: tailwatch_last_alert_timestamp_seconds{job="tailwatch", instance="b", topic="sensors", key="pump-7", kind="recovered"}
        values: _x120 400x10
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS{key="pump-7"}[3h])', eval_time: 130m}

  - name: a silence ends when another worker sees the recovery, and the next one fires
    interval: 1m
    input_series:
      - series: tailwatch_last_alert_timestamp_seconds{job="tailwatch", instance="a", topic="sensors", key="pump-7", kind="silent"}
        values: _x5 300x4 stale
      - series: tailwatch_last_alert_timestamp_seconds{job="tailwatch", instance="b", topic="sensors", key="pump-7", kind="silent"}
        values: _x11 299x18 1800x5
      - series: tailwatch_last_alert_timestamp_seconds{job="tailwatch", instance="b", topic="sensors", key="pump-7", kind="recovered"}
        values: _x20 1200x15
    alert_rule_test:
      - {alertname: TailwatchSensorSilent, eval_time: 19m, exp_alerts: *silent}
      - {alertname: TailwatchSensorSilent, eval_time: 20m}
      - {alertname: TailwatchSensorSilent, eval_time: 29m}
      - {alertname: TailwatchSensorSilent, eval_time: 30m, exp_alerts: *silent}
