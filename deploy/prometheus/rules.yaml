# The one source of the alerts: deploy/generate.py makes Grafana's rules and the chart's copy from it.
# Every selector names job="tailwatch", which the chart replaces. Templates use only $labels, as Grafana's $value differs.
groups:
  # These read the time of a series' latest event. Unlike a counter, that shows its very first event too.
  # max_over_time covers the moment in which a partition has no worker, and max drops the worker's own labels.
  - name: tailwatch-plant
    interval: 30s
    rules:
      - alert: TailwatchOutlier
        expr: |
          time() - max by (job, topic, key) (
            max_over_time(tailwatch_last_alert_timestamp_seconds{job="tailwatch", kind="outlier"}[10m])
          ) < 10 * 60
        for: 0s
        labels:
          severity: info
        annotations:
          summary: "{{ $labels.key }} on {{ $labels.topic }} had an outlier"
          description: A reading in the last 10 minutes was far from what was expected.
          runbook_url: docs/alerting.md#outlier

      - alert: TailwatchChangePoint
        expr: |
          time() - max by (job, topic, key) (
            max_over_time(tailwatch_last_alert_timestamp_seconds{job="tailwatch", kind="change_point"}[1h])
          ) < 60 * 60
        for: 0s
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.key }} on {{ $labels.topic }} has changed"
          description: Its behaviour changed in the last hour. The end of this alert does not mean that it changed back.
          runbook_url: docs/alerting.md#change-point

      - alert: TailwatchSensorStuck
        expr: |
          time() - max by (job, topic, key) (
            max_over_time(tailwatch_last_alert_timestamp_seconds{job="tailwatch", kind="stuck"}[1h])
          ) < 60 * 60
        for: 0s
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.key }} on {{ $labels.topic }} is stuck"
          description: It was found repeating one value in the last hour. The end of this alert does not mean that it moves.
          runbook_url: docs/alerting.md#stuck-sensor

      # A retired sensor never recovers, hence the limit of a day.
      - alert: TailwatchSensorSilent
        expr: |
          time() - (
            max by (job, topic, key) (
              max_over_time(tailwatch_last_alert_timestamp_seconds{job="tailwatch", kind="silent"}[1h])
            )
            unless
            max by (job, topic, key) (
              max_over_time(tailwatch_last_alert_timestamp_seconds{job="tailwatch", kind="recovered"}[1h])
            ) >= max by (job, topic, key) (
              max_over_time(tailwatch_last_alert_timestamp_seconds{job="tailwatch", kind="silent"}[1h])
            )
          ) < 24 * 60 * 60
        for: 0s
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.key }} on {{ $labels.topic }} is silent"
          description: It has sent nothing for much longer than usual.
          runbook_url: docs/alerting.md#silent-sensor

      # These fire for as long as a condition lasts, with its own severity. The 5 minutes bridge a restart.
      - alert: TailwatchLimit
        expr: |
          max by (job, topic, key, channel, severity) (
            max_over_time(tailwatch_condition{job="tailwatch", kind="limit"}[5m])
          )
        for: 0s
        labels:
          kind: limit
        annotations:
          summary: "{{ $labels.key }} on {{ $labels.topic }} has {{ $labels.channel }} beyond a limit"
          description: The alert ends 5 minutes after the value is back.
          runbook_url: docs/alerting.md#limit

      - alert: TailwatchSensorInvalid
        expr: |
          max by (job, topic, key, channel, severity) (
            max_over_time(tailwatch_condition{job="tailwatch", kind="invalid"}[5m])
          )
        for: 0s
        labels:
          kind: invalid
        annotations:
          summary: "{{ $labels.key }} on {{ $labels.topic }} gets no measurements from {{ $labels.channel }}"
          description: The sensor keeps sending error codes, or values outside its valid range.
          runbook_url: docs/alerting.md#invalid-sensor

      - alert: TailwatchWear
        expr: |
          max by (job, topic, key, severity) (
            max_over_time(tailwatch_condition{job="tailwatch", kind="wear"}[5m])
          )
        for: 0s
        labels:
          kind: wear
        annotations:
          summary: "{{ $labels.key }} on {{ $labels.topic }} is wearing"
          description: It has moved away from how it was when new, and has not come back.
          runbook_url: docs/alerting.md#wear

      - alert: TailwatchUnlikePeers
        expr: |
          max by (job, topic, key, severity) (
            max_over_time(tailwatch_condition{job="tailwatch", kind="unlike_peers"}[5m])
          )
        for: 0s
        labels:
          kind: unlike_peers
        annotations:
          summary: "{{ $labels.key }} is unlike its peers"
          description: It has parted from the other machines of its group, and has not come back.
          runbook_url: docs/alerting.md#unlike-peers

      - alert: TailwatchBearingDefect
        expr: |
          max by (job, topic, key, channel, severity) (
            max_over_time(tailwatch_condition{job="tailwatch", kind="defect"}[5m])
          )
        for: 0s
        labels:
          kind: defect
        annotations:
          summary: "{{ $labels.key }} on {{ $labels.topic }} has a damaged bearing ({{ $labels.channel }})"
          description: The part's fault frequency stands out of the machine's vibration.
          runbook_url: docs/alerting.md#bearing-defect

      - alert: TailwatchNearingLimit
        expr: |
          min by (job, topic, key, channel) (
            min_over_time(tailwatch_time_to_limit_seconds{job="tailwatch", estimate="likely"}[1h])
          ) < 7 * 24 * 60 * 60
        for: 0s
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.key }} on {{ $labels.topic }} is within a week of its limit for {{ $labels.channel }}"
          description: If the wear goes on as it has, the channel will reach its limit.
          runbook_url: docs/alerting.md#nearing-a-limit

      # These two need incidents_topic. An acknowledged incident goes on firing, and a shelved one does not.
      - alert: TailwatchIncident
        expr: |
          max by (job, topic, key, severity) (
            max_over_time(tailwatch_incident{job="tailwatch", state!="shelved"}[5m])
          )
        for: 0s
        labels:
          kind: incident
        annotations:
          summary: "{{ $labels.key }} on {{ $labels.topic }} has an open incident"
          description: The alert ends 5 minutes after the incident is closed or shelved.
          runbook_url: docs/alerting.md#incident

      # ISA-18.2's 10 in ten minutes. A large fleet is always past that, so it must also pass its usual count by 5 sigma.
      - alert: TailwatchFlood
        expr: |
          sum by (job) (increase(tailwatch_incidents_total{job="tailwatch"}[10m])) > 10
          unless
          sum by (job) (increase(tailwatch_incidents_total{job="tailwatch"}[10m]))
          < 600 * sum by (job) (rate(tailwatch_incidents_total{job="tailwatch"}[6h] offset 10m))
          + 5 * sqrt(600 * sum by (job) (rate(tailwatch_incidents_total{job="tailwatch"}[6h] offset 10m)))
        for: 0s
        labels:
          severity: critical
        annotations:
          summary: Many machines are alerting together
          description: Look for one cause, such as a power cut. The console shows what they share.
          runbook_url: docs/alerting.md#flood

  - name: tailwatch-service
    interval: 30s
    rules:
      # Not `up`, which a worker that crashes at every start keeps resetting.
      # Learning from history commits no messages, and shows as time spent restoring.
      - alert: TailwatchDown
        expr: |
          absent(tailwatch_ready{job="tailwatch"})
          or
          (
            max by (job) (tailwatch_ready{job="tailwatch"}) == 0
            unless sum by (job) (rate(tailwatch_messages_total{job="tailwatch"}[2m])) > 0
            unless sum by (job) (rate(tailwatch_stage_seconds_sum{job="tailwatch", stage="restore"}[2m])) > 0.01
          )
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: Tailwatch is down
          description: No worker is ready or reading, so no sensor is being watched.
          runbook_url: docs/runbook.md#tailwatch-is-down

      - alert: TailwatchFallingBehind
        expr: |
          sum by (job, topic) (max by (job, topic, partition) (max_over_time(tailwatch_lag_messages{job="tailwatch"}[5m])))
          > sum by (job, topic) (
            max by (job, topic, partition) (max_over_time(tailwatch_lag_messages{job="tailwatch"}[5m] offset 5m))
          )
          > 60 * sum by (job, topic) (rate(tailwatch_messages_total{job="tailwatch"}[5m]))
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Tailwatch is falling behind on {{ $labels.topic }}
          description: More than a minute's work is waiting, and the backlog keeps growing.
          runbook_url: docs/runbook.md#falling-behind

      # By worker, so that the others' progress does not hide one. A worker that cannot restore reports no lag.
      - alert: TailwatchNotProgressing
        expr: |
          (
            sum by (job, instance) (tailwatch_lag_messages{job="tailwatch"}) > 0
            or
            max by (job, instance) (tailwatch_ready{job="tailwatch"}) == 0
            and on (job) max by (job) (tailwatch_ready{job="tailwatch"}) == 1
          )
          unless sum by (job, instance) (rate(tailwatch_messages_total{job="tailwatch"}[2m])) > 0
          unless sum by (job, instance) (rate(tailwatch_stage_seconds_sum{job="tailwatch", stage="restore"}[2m])) > 0.01
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: Tailwatch's worker {{ $labels.instance }} is not progressing
          description: It commits nothing, although messages are waiting or it is not ready while another is.
          runbook_url: docs/runbook.md#not-progressing

      - alert: TailwatchSlow
        expr: |
          histogram_quantile(0.99, sum by (job, topic, le) (rate(tailwatch_latency_seconds_bucket{job="tailwatch"}[5m]))) > 5
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Tailwatch is slow on {{ $labels.topic }}
          description: More than 1% of messages take over 5 seconds from their Kafka timestamp to their commit.
          runbook_url: docs/runbook.md#slow

      # increase() cannot see what was rejected before a worker's first scrape.
      - alert: TailwatchRejectingInput
        expr: |
          sum by (job, topic, reason) (
            increase(tailwatch_rejected_total{job="tailwatch"}[15m]) > 0
            or
            (
              max_over_time(tailwatch_rejected_total{job="tailwatch"}[15m]) > 0
              unless max_over_time(tailwatch_rejected_total{job="tailwatch"}[1h] offset 15m)
            )
          )
        for: 0s
        labels:
          severity: warning
        annotations:
          summary: "Tailwatch is rejecting input on {{ $labels.topic }}: {{ $labels.reason }}"
          description: Messages went to the dead-letter topic in the last 15 minutes.
          runbook_url: docs/runbook.md#rejecting-input

      # A rejected message counts as one reading, since what it held is unknown.
      - alert: TailwatchLosingReadings
        expr: |
          (
            sum by (job, topic) (rate(tailwatch_rejected_total{job="tailwatch"}[15m]))
            + (
              sum by (job, topic) (rate(tailwatch_skipped_total{job="tailwatch", reason="late"}[15m]))
              or 0 * sum by (job, topic) (rate(tailwatch_readings_total{job="tailwatch"}[15m]))
            )
          ) / (
            sum by (job, topic) (rate(tailwatch_rejected_total{job="tailwatch"}[15m]))
            + sum by (job, topic) (rate(tailwatch_readings_total{job="tailwatch"}[15m]))
          ) > 0.2
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Tailwatch is not judging much of {{ $labels.topic }}"
          description: More than a fifth of the input is rejected or late, so the lack of events says little.
          runbook_url: docs/runbook.md#losing-readings

      - alert: TailwatchImplausibleDates
        expr: |
          sum by (job, topic) (rate(tailwatch_misdated_total{job="tailwatch"}[15m]))
          / sum by (job, topic) (rate(tailwatch_readings_total{job="tailwatch"}[15m])) > 0.2
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Readings on {{ $labels.topic }} have implausible dates"
          description: More than a fifth of the readings are dated over a year from their Kafka record.
          runbook_url: docs/runbook.md#losing-readings

      - alert: TailwatchAtSeriesLimit
        expr: |
          max by (job) (max_over_time((
            sum by (job, instance) (tailwatch_series{job="tailwatch"})
            / max by (job, instance) (tailwatch_series_limit{job="tailwatch"})
          )[5m:30s])) >= 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Tailwatch is at its series limit
          description: A worker holds max_series series, so new sensors on its partitions are not watched.
          runbook_url: docs/runbook.md#at-the-series-limit
