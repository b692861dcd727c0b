rule_files: [../rules.yaml]
evaluation_interval: 1m
tests:
  - name: a limit fires for as long as it lasts, through four minutes without a worker
    interval: 1m
    input_series:
      - series: tailwatch_condition{job="tailwatch", instance="a", topic="sensors", key="pump-7", kind="limit", channel="oil", severity="warning"}
        values: _x5 1x54 stale
      - series: tailwatch_condition{job="tailwatch", instance="b", topic="sensors", key="pump-7", kind="limit", channel="oil", severity="warning"}
        values: _x63 1x1437 stale
    alert_rule_test:
      - {alertname: TailwatchLimit, eval_time: 4m}
      - alertname: TailwatchLimit
        eval_time: 5m
        exp_alerts: &warning
          - exp_labels: {job: tailwatch, topic: sensors, key: pump-7, kind: limit, channel: oil, severity: warning}
            exp_annotations:
              summary: pump-7 on sensors has oil beyond a limit
              description: The alert ends 5 minutes after the value is back.
              runbook_url: docs/alerting.md#limit
      - {alertname: TailwatchLimit, eval_time: 62m, exp_alerts: *warning}
      - {alertname: TailwatchLimit, eval_time: 63m, exp_alerts: *warning}
      - {alertname: TailwatchLimit, eval_time: 25h, exp_alerts: *warning}
      - {alertname: TailwatchLimit, eval_time: 25h6m}
      - {alertname: TailwatchSensorInvalid, eval_time: 1h}
      - {alertname: TailwatchWear, eval_time: 1h}

  - name: a limit's alert follows its severity up and down
    interval: 1m
    input_series:
      - series: tailwatch_condition{job="tailwatch", instance="a", topic="sensors", key="pump-7", kind="limit", channel="oil", severity="warning"}
        values: 1x9 stale _x19 1x20
      - series: tailwatch_condition{job="tailwatch", instance="a", topic="sensors", key="pump-7", kind="limit", channel="oil", severity="critical"}
        values: _x10 1x19 stale
    alert_rule_test:
      - alertname: TailwatchLimit
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: tailwatch, topic: sensors, key: pump-7, kind: limit, channel: oil, severity: critical}
            exp_annotations:
              summary: pump-7 on sensors has oil beyond a limit
              description: The alert ends 5 minutes after the value is back.
              runbook_url: docs/alerting.md#limit
      - {alertname: TailwatchLimit, eval_time: 40m, exp_alerts: *warning}

  - name: an invalid sensor is named
    interval: 1m
    input_series:
      - series: tailwatch_condition{job="tailwatch", instance="a", topic="sensors", key="pump-7", kind="invalid", channel="oil", severity="warning"}
        values: 1x10 stale
    alert_rule_test:
      - alertname: TailwatchSensorInvalid
        eval_time: 0m
        exp_alerts:
          - exp_labels: {job: tailwatch, topic: sensors, key: pump-7, kind: invalid, channel: oil, severity: warning}
            exp_annotations:
              summary: pump-7 on sensors gets no measurements from oil
              description: The sensor keeps sending error codes, or values outside its valid range.
              runbook_url: docs/alerting.md#invalid-sensor
      - {alertname: TailwatchSensorInvalid, eval_time: 16m}

  - name: wear is one alert for days, whichever channel leads
    interval: 2m
    input_series:
      - series: tailwatch_condition{job="tailwatch", instance="a", topic="sensors", key="pump-7", kind="wear", channel="oil", severity="warning"}
        values: 1x100 stale
      - series: tailwatch_condition{job="tailwatch", instance="a", topic="sensors", key="pump-7", kind="wear", channel="vibration", severity="warning"}
        values: _x101 1x1400
    alert_rule_test:
      - alertname: TailwatchWear
        eval_time: 203m
        exp_alerts: &wear
          - exp_labels: {job: tailwatch, topic: sensors, key: pump-7, kind: wear, severity: warning}
            exp_annotations:
              summary: pump-7 on sensors is wearing
              description: It has moved away from how it was when new, and has not come back.
              runbook_url: docs/alerting.md#wear
      - {alertname: TailwatchWear, eval_time: 2d, exp_alerts: *wear}

  - name: a defect names its bearing and part until it is repaired
    interval: 2m
    input_series:
      - series: 'tailwatch_condition{job="tailwatch", instance="a", topic="sensors", key="motor-1", kind="defect", channel="drive end: ball", severity="warning"}'
        values: 1x100 stale
    alert_rule_test:
      - alertname: TailwatchBearingDefect
        eval_time: 3h
        exp_alerts:
          - exp_labels: {job: tailwatch, topic: sensors, key: motor-1, kind: defect, channel: "drive end: ball", severity: warning}
            exp_annotations:
              summary: "motor-1 on sensors has a damaged bearing (drive end: ball)"
              description: The part's fault frequency stands out of the machine's vibration.
              runbook_url: docs/alerting.md#bearing-defect
      - {alertname: TailwatchBearingDefect, eval_time: 210m}

  - name: a limit that is likely within a week fires, and a moment without an estimate does not end that
    interval: 1m
    input_series:
      - series: tailwatch_time_to_limit_seconds{job="tailwatch", instance="a", topic="sensors", key="pump-7", channel="oil", estimate="likely"}
        values: 700000x9 600000x9 stale
      - series: tailwatch_time_to_limit_seconds{job="tailwatch", instance="a", topic="sensors", key="pump-7", channel="oil", estimate="earliest"}
        values: 300000x19 stale
    alert_rule_test:
      - {alertname: TailwatchNearingLimit, eval_time: 9m}
      - alertname: TailwatchNearingLimit
        eval_time: 10m
        exp_alerts: &near
          - exp_labels: {job: tailwatch, topic: sensors, key: pump-7, channel: oil, severity: warning}
            exp_annotations:
              summary: pump-7 on sensors is within a week of its limit for oil
              description: If the wear goes on as it has, the channel will reach its limit.
              runbook_url: docs/alerting.md#nearing-a-limit
      - {alertname: TailwatchNearingLimit, eval_time: 70m, exp_alerts: *near}
      - {alertname: TailwatchNearingLimit, eval_time: 81m}

  - name: a machine is unlike its peers for as long as that lasts
    interval: 1m
    input_series:
      - series: tailwatch_condition{job="tailwatch", instance="a", topic="joined", key="gear-3", kind="unlike_peers", channel="oil", severity="info"}
        values: 1x30 stale
    alert_rule_test:
      - alertname: TailwatchUnlikePeers
        eval_time: 30m
        exp_alerts:
          - exp_labels: {job: tailwatch, topic: joined, key: gear-3, kind: unlike_peers, severity: info}
            exp_annotations:
              summary: gear-3 is unlike its peers
              description: It has parted from the other machines of its group, and has not come back.
              runbook_url: docs/alerting.md#unlike-peers
      - {alertname: TailwatchUnlikePeers, eval_time: 40m}
