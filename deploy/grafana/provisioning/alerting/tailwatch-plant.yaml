# Made from prometheus/rules.yaml by deploy/generate.py.
apiVersion: 1
groups:
- orgId: 1
  name: tailwatch-plant
  folder: Tailwatch
  interval: 30s
  rules:
  - uid: tailwatch-outlier
    title: TailwatchOutlier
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
          time() - max by (job, topic, key) (
            max_over_time(tailwatch_last_alert_timestamp_seconds{job="tailwatch", kind="outlier"}[10m])
          ) < 10 * 60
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
      severity: info
    annotations:
      summary: '{{ $labels.key }} on {{ $labels.topic }} had an outlier'
      description: A reading in the last 10 minutes was far from what was expected.
      runbook_url: docs/alerting.md#outlier
      console_url: http://127.0.0.1:8080/?view=machine&key={{ $labels.key | urlquery }}&topic={{ $labels.topic }}
    notification_settings:
      receiver: tailwatch
  - uid: tailwatch-change-point
    title: TailwatchChangePoint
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
          time() - max by (job, topic, key) (
            max_over_time(tailwatch_last_alert_timestamp_seconds{job="tailwatch", kind="change_point"}[1h])
          ) < 60 * 60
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
      summary: '{{ $labels.key }} on {{ $labels.topic }} has changed'
      description: Its behaviour changed in the last hour. The end of this alert does not mean that it changed back.
      runbook_url: docs/alerting.md#change-point
      console_url: http://127.0.0.1:8080/?view=machine&key={{ $labels.key | urlquery }}&topic={{ $labels.topic }}
    notification_settings:
      receiver: tailwatch
  - uid: tailwatch-sensor-stuck
    title: TailwatchSensorStuck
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
          time() - max by (job, topic, key) (
            max_over_time(tailwatch_last_alert_timestamp_seconds{job="tailwatch", kind="stuck"}[1h])
          ) < 60 * 60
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
      summary: '{{ $labels.key }} on {{ $labels.topic }} is stuck'
      description: It was found repeating one value in the last hour. The end of this alert does not mean that it moves.
      runbook_url: docs/alerting.md#stuck-sensor
      console_url: http://127.0.0.1:8080/?view=machine&key={{ $labels.key | urlquery }}&topic={{ $labels.topic }}
    notification_settings:
      receiver: tailwatch
  - uid: tailwatch-sensor-silent
    title: TailwatchSensorSilent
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
      summary: '{{ $labels.key }} on {{ $labels.topic }} is silent'
      description: It has sent nothing for much longer than usual.
      runbook_url: docs/alerting.md#silent-sensor
      console_url: http://127.0.0.1:8080/?view=machine&key={{ $labels.key | urlquery }}&topic={{ $labels.topic }}
    notification_settings:
      receiver: tailwatch
  - uid: tailwatch-limit
    title: TailwatchLimit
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
          max by (job, topic, key, channel, severity) (
            max_over_time(tailwatch_condition{job="tailwatch", kind="limit"}[5m])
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
      kind: limit
    annotations:
      summary: '{{ $labels.key }} on {{ $labels.topic }} has {{ $labels.channel }} beyond a limit'
      description: The alert ends 5 minutes after the value is back.
      runbook_url: docs/alerting.md#limit
      console_url: http://127.0.0.1:8080/?view=machine&key={{ $labels.key | urlquery }}&topic={{ $labels.topic }}
    notification_settings:
      receiver: tailwatch
  - uid: tailwatch-sensor-invalid
    title: TailwatchSensorInvalid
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
          max by (job, topic, key, channel, severity) (
            max_over_time(tailwatch_condition{job="tailwatch", kind="invalid"}[5m])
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
      kind: invalid
    annotations:
      summary: '{{ $labels.key }} on {{ $labels.topic }} gets no measurements from {{ $labels.channel }}'
      description: The sensor keeps sending error codes, or values outside its valid range.
      runbook_url: docs/alerting.md#invalid-sensor
      console_url: http://127.0.0.1:8080/?view=machine&key={{ $labels.key | urlquery }}&topic={{ $labels.topic }}
    notification_settings:
      receiver: tailwatch
  - uid: tailwatch-wear
    title: TailwatchWear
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
          max by (job, topic, key, severity) (
            max_over_time(tailwatch_condition{job="tailwatch", kind="wear"}[5m])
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
      kind: wear
    annotations:
      summary: '{{ $labels.key }} on {{ $labels.topic }} is wearing'
      description: It has moved away from how it was when new, and has not come back.
      runbook_url: docs/alerting.md#wear
      console_url: http://127.0.0.1:8080/?view=machine&key={{ $labels.key | urlquery }}&topic={{ $labels.topic }}
    notification_settings:
      receiver: tailwatch
  - uid: tailwatch-unlike-peers
    title: TailwatchUnlikePeers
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
          max by (job, topic, key, severity) (
            max_over_time(tailwatch_condition{job="tailwatch", kind="unlike_peers"}[5m])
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
      kind: unlike_peers
    annotations:
      summary: '{{ $labels.key }} is unlike its peers'
      description: It has parted from the other machines of its group, and has not come back.
      runbook_url: docs/alerting.md#unlike-peers
      console_url: http://127.0.0.1:8080/?view=machine&key={{ $labels.key | urlquery }}&topic={{ $labels.topic }}
    notification_settings:
      receiver: tailwatch
  - uid: tailwatch-bearing-defect
    title: TailwatchBearingDefect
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
          max by (job, topic, key, channel, severity) (
            max_over_time(tailwatch_condition{job="tailwatch", kind="defect"}[5m])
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
      kind: defect
    annotations:
      summary: '{{ $labels.key }} on {{ $labels.topic }} has a damaged bearing ({{ $labels.channel }})'
      description: The part's fault frequency stands out of the machine's vibration.
      runbook_url: docs/alerting.md#bearing-defect
      console_url: http://127.0.0.1:8080/?view=machine&key={{ $labels.key | urlquery }}&topic={{ $labels.topic }}
    notification_settings:
      receiver: tailwatch
  - uid: tailwatch-nearing-limit
    title: TailwatchNearingLimit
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
          min by (job, topic, key, channel) (
            min_over_time(tailwatch_time_to_limit_seconds{job="tailwatch", estimate="likely"}[1h])
          ) < 7 * 24 * 60 * 60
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
      summary: '{{ $labels.key }} on {{ $labels.topic }} is within a week of its limit for {{ $labels.channel }}'
      description: If the wear goes on as it has, the channel will reach its limit.
      runbook_url: docs/alerting.md#nearing-a-limit
      console_url: http://127.0.0.1:8080/?view=machine&key={{ $labels.key | urlquery }}&topic={{ $labels.topic }}
    notification_settings:
      receiver: tailwatch
  - uid: tailwatch-incident
    title: TailwatchIncident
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
          max by (job, topic, key, severity) (
            max_over_time(tailwatch_incident{job="tailwatch", state!="shelved"}[5m])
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
      kind: incident
    annotations:
      summary: '{{ $labels.key }} on {{ $labels.topic }} has an open incident'
      description: The alert ends 5 minutes after the incident is closed or shelved.
      runbook_url: docs/alerting.md#incident
      console_url: http://127.0.0.1:8080/?view=machine&key={{ $labels.key | urlquery }}&topic={{ $labels.topic }}
    notification_settings:
      receiver: tailwatch
  - uid: tailwatch-flood
    title: TailwatchFlood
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
          sum by (job) (increase(tailwatch_incidents_total{job="tailwatch"}[10m])) > 10
          unless
          sum by (job) (increase(tailwatch_incidents_total{job="tailwatch"}[10m]))
          < 600 * sum by (job) (rate(tailwatch_incidents_total{job="tailwatch"}[6h] offset 10m))
          + 5 * sqrt(600 * sum by (job) (rate(tailwatch_incidents_total{job="tailwatch"}[6h] offset 10m)))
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
      severity: critical
    annotations:
      summary: Many machines are alerting together
      description: Look for one cause, such as a power cut. The console shows what they share.
      runbook_url: docs/alerting.md#flood
    notification_settings:
      receiver: tailwatch
