# Down, and not progressing. Each series has a sample every minute.
rule_files: [../rules.yaml]
evaluation_interval: 30s
tests:
  - name: the last worker goes, and then crashes at every start
    interval: 1m
    input_series:
      - series: tailwatch_ready{job="tailwatch", instance="a"}
        values: 1x9 stale _ 0 stale 0 stale _ 0 stale _ 1
    alert_rule_test:
      - {alertname: TailwatchDown, eval_time: 14m}
      - alertname: TailwatchDown
        eval_time: 15m
        exp_alerts: &down
          - exp_labels: {job: tailwatch, severity: critical}
            exp_annotations:
              summary: Tailwatch is down
              description: No worker is ready or reading, so no sensor is being watched.
              runbook_url: docs/runbook.md#tailwatch-is-down
      - {alertname: TailwatchDown, eval_time: 19m, exp_alerts: *down}
      - {alertname: TailwatchDown, eval_time: 20m}

  - name: an outage of Kafka is one alert, not one for each worker
    interval: 1m
    input_series:
      - {series: 'tailwatch_ready{job="tailwatch", instance="a"}', values: 0x20}
      - {series: 'tailwatch_ready{job="tailwatch", instance="b"}', values: 0x20}
      - {series: 'tailwatch_messages_total{job="tailwatch", instance="a", topic="sensors"}', values: 500x20}
    alert_rule_test:
      - {alertname: TailwatchDown, eval_time: 20m, exp_alerts: *down}
      - {alertname: TailwatchNotProgressing, eval_time: 20m}

  - name: learning from history fires nothing
    interval: 1m
    input_series:
      - {series: 'tailwatch_ready{job="tailwatch", instance="a"}', values: 0x30}
      - {series: 'tailwatch_messages_total{job="tailwatch", instance="a", topic="sensors"}', values: 0x30}
      - {series: 'tailwatch_stage_seconds_sum{job="tailwatch", instance="a", stage="restore"}', values: 0+30x30}
      - series: tailwatch_lag_messages{job="tailwatch", instance="a", topic="sensors", partition="0"}
        values: 40000000-1000000x30
    promql_expr_test:
      - &nothing_fired {expr: 'count_over_time(ALERTS{alertstate="firing"}[1h])', eval_time: 30m}

  - name: a partition that waits three minutes for its next worker fires nothing
    interval: 1m
    input_series:
      - {series: 'tailwatch_ready{job="tailwatch", instance="a"}', values: 1x9 stale}
      - {series: 'tailwatch_ready{job="tailwatch", instance="b"}', values: _x11 0 0 1x17}
      - {series: 'tailwatch_messages_total{job="tailwatch", instance="a", topic="sensors"}', values: 0+6000x9 stale}
      - {series: 'tailwatch_messages_total{job="tailwatch", instance="b", topic="sensors"}', values: _x11 0 0 0 24000+6000x16}
      - {series: 'tailwatch_lag_messages{job="tailwatch", instance="a", topic="sensors", partition="0"}', values: 5x9 stale}
      - {series: 'tailwatch_lag_messages{job="tailwatch", instance="b", topic="sensors", partition="0"}', values: _x13 18000 5x16}
      - {series: 'tailwatch_latency_seconds_bucket{job="tailwatch", instance="b", topic="sensors", le="5.0"}', values: _x13 0 6000+6000x16}
      - {series: 'tailwatch_latency_seconds_bucket{job="tailwatch", instance="b", topic="sensors", le="300.0"}', values: _x13 0 24000+6000x16}
      - {series: 'tailwatch_latency_seconds_bucket{job="tailwatch", instance="b", topic="sensors", le="+Inf"}', values: _x13 0 24000+6000x16}
    promql_expr_test:
      - *nothing_fired

  - name: one worker stalls while another works and a third has nothing to read
    interval: 1m
    input_series:
      - {series: 'tailwatch_ready{job="tailwatch", instance="a"}', values: 1x30}
      - {series: 'tailwatch_lag_messages{job="tailwatch", instance="a", topic="sensors", partition="0"}', values: 0x9 40x20}
      - {series: 'tailwatch_messages_total{job="tailwatch", instance="a", topic="sensors"}', values: 500x24 540x5}
      - {series: 'tailwatch_lag_messages{job="tailwatch", instance="b", topic="sensors", partition="1"}', values: 40x30}
      - {series: 'tailwatch_messages_total{job="tailwatch", instance="b", topic="sensors"}', values: 0+6000x30}
      - {series: 'tailwatch_lag_messages{job="tailwatch", instance="c", topic="sensors", partition="2"}', values: 0x30}
      - {series: 'tailwatch_messages_total{job="tailwatch", instance="c", topic="sensors"}', values: 0x30}
    alert_rule_test:
      - {alertname: TailwatchNotProgressing, eval_time: 19m}
      - alertname: TailwatchNotProgressing
        eval_time: 20m
        exp_alerts: &stalled
          - exp_labels: {job: tailwatch, instance: a, severity: critical}
            exp_annotations:
              summary: Tailwatch's worker a is not progressing
              description: It commits nothing, although messages are waiting or it is not ready while another is.
              runbook_url: docs/runbook.md#not-progressing
      - {alertname: TailwatchNotProgressing, eval_time: 25m}

  - name: one worker never becomes ready
    interval: 1m
    input_series:
      - {series: 'tailwatch_ready{job="tailwatch", instance="a"}', values: 0x10}
      - {series: 'tailwatch_ready{job="tailwatch", instance="b"}', values: 1x10}
    alert_rule_test:
      - {alertname: TailwatchNotProgressing, eval_time: 10m, exp_alerts: *stalled}
      - {alertname: TailwatchDown, eval_time: 10m}
