# Made from prometheus/rules.yaml by deploy/generate.py.
apiVersion: 1
groups:
- orgId: 1
  name: tailwatch-service
  folder: Tailwatch
  interval: 30s
  rules:
  - uid: tailwatch-down
    title: TailwatchDown
    condition: returned
    data:
    - refId: query
      datasourceUid: tailwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: query
        datasource:
          type: prometheus
          uid: tailwatch-prometheus
        expr: |
          absent(tailwatch_ready{job="tailwatch"})
          or
          (
            max by (job) (tailwatch_ready{job="tailwatch"}) == 0
            unless sum by (job) (rate(tailwatch_messages_total{job="tailwatch"}[2m])) > 0
            unless sum by (job) (rate(tailwatch_stage_seconds_sum{job="tailwatch", stage="restore"}[2m])) > 0.01
          )
        instant: true
        range: false
    - refId: returned
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: returned
        datasource:
          type: __expr__
          uid: __expr__
        type: math
        expression: is_number($query) || is_nan($query) || is_inf($query)
    for: 5m
    noDataState: OK
    execErrState: Error
    labels:
      severity: critical
    annotations:
      summary: Tailwatch is down
      description: No worker is ready or reading, so no sensor is being watched.
      runbook_url: docs/runbook.md#tailwatch-is-down
    notification_settings:
      receiver: tailwatch
  - uid: tailwatch-falling-behind
    title: TailwatchFallingBehind
    condition: returned
    data:
    - refId: query
      datasourceUid: tailwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: query
        datasource:
          type: prometheus
          uid: tailwatch-prometheus
        expr: |
          sum by (job, topic) (max by (job, topic, partition) (max_over_time(tailwatch_lag_messages{job="tailwatch"}[5m])))
          > sum by (job, topic) (
            max by (job, topic, partition) (max_over_time(tailwatch_lag_messages{job="tailwatch"}[5m] offset 5m))
          )
          > 60 * sum by (job, topic) (rate(tailwatch_messages_total{job="tailwatch"}[5m]))
        instant: true
        range: false
    - refId: returned
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: returned
        datasource:
          type: __expr__
          uid: __expr__
        type: math
        expression: is_number($query) || is_nan($query) || is_inf($query)
    for: 10m
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: warning
    annotations:
      summary: Tailwatch is falling behind on {{ $labels.topic }}
      description: More than a minute's work is waiting, and the backlog keeps growing.
      runbook_url: docs/runbook.md#falling-behind
    notification_settings:
      receiver: tailwatch
  - uid: tailwatch-not-progressing
    title: TailwatchNotProgressing
    condition: returned
    data:
    - refId: query
      datasourceUid: tailwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: query
        datasource:
          type: prometheus
          uid: tailwatch-prometheus
        expr: |
          (
            sum by (job, instance) (tailwatch_lag_messages{job="tailwatch"}) > 0
            or
            max by (job, instance) (tailwatch_ready{job="tailwatch"}) == 0
            and on (job) max by (job) (tailwatch_ready{job="tailwatch"}) == 1
          )
          unless sum by (job, instance) (rate(tailwatch_messages_total{job="tailwatch"}[2m])) > 0
          unless sum by (job, instance) (rate(tailwatch_stage_seconds_sum{job="tailwatch", stage="restore"}[2m])) > 0.01
        instant: true
        range: false
    - refId: returned
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: returned
        datasource:
          type: __expr__
          uid: __expr__
        type: math
        expression: is_number($query) || is_nan($query) || is_inf($query)
    for: 10m
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: critical
    annotations:
      summary: Tailwatch's worker {{ $labels.instance }} is not progressing
      description: It commits nothing, although messages are waiting or it is not ready while another is.
      runbook_url: docs/runbook.md#not-progressing
    notification_settings:
      receiver: tailwatch
  - uid: tailwatch-slow
    title: TailwatchSlow
    condition: returned
    data:
    - refId: query
      datasourceUid: tailwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: query
        datasource:
          type: prometheus
          uid: tailwatch-prometheus
        expr: |
          histogram_quantile(0.99, sum by (job, topic, le) (rate(tailwatch_latency_seconds_bucket{job="tailwatch"}[5m]))) > 5
        instant: true
        range: false
    - refId: returned
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: returned
        datasource:
          type: __expr__
          uid: __expr__
        type: math
        expression: is_number($query) || is_nan($query) || is_inf($query)
    for: 15m
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: warning
    annotations:
      summary: Tailwatch is slow on {{ $labels.topic }}
      description: More than 1% of messages take over 5 seconds from their Kafka timestamp to their commit.
      runbook_url: docs/runbook.md#slow
    notification_settings:
      receiver: tailwatch
  - uid: tailwatch-rejecting-input
    title: TailwatchRejectingInput
    condition: returned
    data:
    - refId: query
      datasourceUid: tailwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: query
        datasource:
          type: prometheus
          uid: tailwatch-prometheus
        expr: |
          sum by (job, topic, reason) (
            increase(tailwatch_rejected_total{job="tailwatch"}[15m]) > 0
            or
            (
              max_over_time(tailwatch_rejected_total{job="tailwatch"}[15m]) > 0
              unless max_over_time(tailwatch_rejected_total{job="tailwatch"}[1h] offset 15m)
            )
          )
        instant: true
        range: false
    - refId: returned
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: returned
        datasource:
          type: __expr__
          uid: __expr__
        type: math
        expression: is_number($query) || is_nan($query) || is_inf($query)
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: warning
    annotations:
      summary: 'Tailwatch is rejecting input on {{ $labels.topic }}: {{ $labels.reason }}'
      description: Messages went to the dead-letter topic in the last 15 minutes.
      runbook_url: docs/runbook.md#rejecting-input
    notification_settings:
      receiver: tailwatch
  - uid: tailwatch-losing-readings
    title: TailwatchLosingReadings
    condition: returned
    data:
    - refId: query
      datasourceUid: tailwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: query
        datasource:
          type: prometheus
          uid: tailwatch-prometheus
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
        instant: true
        range: false
    - refId: returned
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: returned
        datasource:
          type: __expr__
          uid: __expr__
        type: math
        expression: is_number($query) || is_nan($query) || is_inf($query)
    for: 15m
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: warning
    annotations:
      summary: Tailwatch is not judging much of {{ $labels.topic }}
      description: More than a fifth of the input is rejected or late, so the lack of events says little.
      runbook_url: docs/runbook.md#losing-readings
    notification_settings:
      receiver: tailwatch
  - uid: tailwatch-implausible-dates
    title: TailwatchImplausibleDates
    condition: returned
    data:
    - refId: query
      datasourceUid: tailwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: query
        datasource:
          type: prometheus
          uid: tailwatch-prometheus
        expr: |
          sum by (job, topic) (rate(tailwatch_misdated_total{job="tailwatch"}[15m]))
          / sum by (job, topic) (rate(tailwatch_readings_total{job="tailwatch"}[15m])) > 0.2
        instant: true
        range: false
    - refId: returned
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: returned
        datasource:
          type: __expr__
          uid: __expr__
        type: math
        expression: is_number($query) || is_nan($query) || is_inf($query)
    for: 15m
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: warning
    annotations:
      summary: Readings on {{ $labels.topic }} have implausible dates
      description: More than a fifth of the readings are dated over a year from their Kafka record.
      runbook_url: docs/runbook.md#losing-readings
    notification_settings:
      receiver: tailwatch
  - uid: tailwatch-at-series-limit
    title: TailwatchAtSeriesLimit
    condition: returned
    data:
    - refId: query
      datasourceUid: tailwatch-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: query
        datasource:
          type: prometheus
          uid: tailwatch-prometheus
        expr: |
          max by (job) (max_over_time((
            sum by (job, instance) (tailwatch_series{job="tailwatch"})
            / max by (job, instance) (tailwatch_series_limit{job="tailwatch"})
          )[5m:30s])) >= 1
        instant: true
        range: false
    - refId: returned
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: returned
        datasource:
          type: __expr__
          uid: __expr__
        type: math
        expression: is_number($query) || is_nan($query) || is_inf($query)
    for: 10m
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: warning
    annotations:
      summary: Tailwatch is at its series limit
      description: A worker holds max_series series, so new sensors on its partitions are not watched.
      runbook_url: docs/runbook.md#at-the-series-limit
    notification_settings:
      receiver: tailwatch
