# For `promtool test rules`. Each alert is quiet at first, and then fires for just what is wrong.
rule_files: [alerts.yaml]
tests:
  - name: the leader steps down and nobody follows
    interval: 1m
    input_series:
      - {series: 'up{job="tamarack", instance="a"}', values: 1x30}
      - {series: 'up{job="tamarack", instance="b"}', values: 1x30}
      - {series: 'tamarack_leader{job="tamarack", instance="a"}', values: 1x9 0x20}
      - {series: 'tamarack_leader{job="tamarack", instance="b"}', values: 0x30}
    alert_rule_test: [{eval_time: 9m, alertname: TamarackNoLeader}]
    promql_expr_test:
      - eval_time: 11m
        expr: sum without (alertname, alertstate, severity) (ALERTS{alertname="TamarackNoLeader", alertstate="firing"})
        exp_samples: [{labels: '{job="tamarack"}', value: 1}]
  - name: every node dies
    interval: 1m
    input_series:
      - {series: 'up{job="tamarack", instance="a"}', values: 1x9 0x20}
      - {series: 'tamarack_leader{job="tamarack", instance="a"}', values: 1x9 stale}
    alert_rule_test: [{eval_time: 9m, alertname: TamarackNoLeader}]
    promql_expr_test:
      - eval_time: 11m
        expr: sum without (alertname, alertstate, severity) (ALERTS{alertname="TamarackNoLeader", alertstate="firing"})
        exp_samples: [{labels: '{job="tamarack"}', value: 1}]
  - name: one node stays down
    interval: 1m
    input_series:
      - {series: 'up{job="tamarack", instance="a"}', values: 1 0 1x20}
      - {series: 'up{job="tamarack", instance="b"}', values: 1x9 0x20}
    alert_rule_test: [{eval_time: 11m, alertname: TamarackNodeDown}]
    promql_expr_test:
      - eval_time: 12m
        expr: sum without (alertname, alertstate, severity) (ALERTS{alertname="TamarackNodeDown", alertstate="firing"})
        exp_samples: [{labels: '{job="tamarack", instance="b"}', value: 1}]
  - name: a pod is never scheduled again
    interval: 1m
    input_series:
      - {series: 'up{job="tamarack", instance="a"}', values: 1x30}
      - {series: 'up{job="tamarack", instance="b"}', values: 1x30}
      - {series: 'up{job="tamarack", instance="c"}', values: 1x9 stale}
      - {series: 'tamarack_voters{job="tamarack", instance="a"}', values: 3x30}
    alert_rule_test: [{eval_time: 14m, alertname: TamarackNodesMissing}]
    promql_expr_test:
      - eval_time: 15m
        expr: sum without (alertname, alertstate, severity) (ALERTS{alertname="TamarackNodesMissing", alertstate="firing"})
        exp_samples: [{labels: '{job="tamarack"}', value: 1}]
  - name: all the targets go
    interval: 1m
    input_series:
      - {series: 'up{job="tamarack", instance="a"}', values: 1x9 stale}
    alert_rule_test: [{eval_time: 14m, alertname: TamarackNodesMissing}]
    promql_expr_test:
      - eval_time: 15m
        expr: sum without (alertname, alertstate, severity) (ALERTS{alertname="TamarackNodesMissing", alertstate="firing"})
        exp_samples: [{labels: '{job="tamarack"}', value: 1}]
  - name: a node replays for long, and so has no metrics
    interval: 1m
    input_series:
      - {series: 'up{job="tamarack", instance="a"}', values: 1x30}
      - {series: 'tamarack_ready{job="tamarack", instance="a"}', values: 1x30}
      - {series: 'up{job="tamarack", instance="b"}', values: 1x30}
    alert_rule_test: [{eval_time: 4m, alertname: TamarackNodeNotReady}]
    promql_expr_test:
      - eval_time: 5m
        expr: sum without (alertname, alertstate, severity) (ALERTS{alertname="TamarackNodeNotReady", alertstate="firing"})
        exp_samples: [{labels: '{job="tamarack", instance="b"}', value: 1}]
  - name: a peer disagrees for one scrape
    interval: 1m
    input_series:
      - {series: 'tamarack_disagreeing_peers{job="tamarack", instance="a"}', values: 0x30}
      - {series: 'tamarack_disagreeing_peers{job="tamarack", instance="b"}', values: 0x9 1 0x20}
    alert_rule_test: [{eval_time: 9m, alertname: TamarackDiverged}]
    promql_expr_test:
      - eval_time: 15m
        expr: sum without (alertname, alertstate, severity) (ALERTS{alertname="TamarackDiverged", alertstate="firing"})
        exp_samples: [{labels: '{job="tamarack", instance="b"}', value: 1}]
  - name: an election every minute
    interval: 1m
    input_series:
      - {series: 'tamarack_term{job="tamarack", instance="a"}', values: 1x9 2+1x20}
    alert_rule_test: [{eval_time: 13m, alertname: TamarackLeaderUnstable}]
    promql_expr_test:
      - eval_time: 16m
        expr: sum without (alertname, alertstate, severity) (ALERTS{alertname="TamarackLeaderUnstable", alertstate="firing"})
        exp_samples: [{labels: '{job="tamarack"}', value: 1}]
  - name: a follower falls back
    interval: 1m
    input_series:
      - {series: 'tamarack_replication_lag_entries{job="tamarack", instance="a", peer="c"}', values: 2x30}
      - {series: 'tamarack_replication_lag_entries{job="tamarack", instance="a", peer="b"}', values: 2x9 5000x20}
    alert_rule_test: [{eval_time: 14m, alertname: TamarackFollowerBehind}]
    promql_expr_test:
      - eval_time: 15m
        expr: sum without (alertname, alertstate, severity) (ALERTS{alertname="TamarackFollowerBehind", alertstate="firing"})
        exp_samples: [{labels: '{job="tamarack", instance="a", peer="b"}', value: 1}]
  - name: a disk reaches its reserve
    interval: 1m
    input_series:
      - {series: 'tamarack_disk_short{job="tamarack", instance="a"}', values: 0x30}
      - {series: 'tamarack_disk_short{job="tamarack", instance="b"}', values: 0x9 1x20}
    alert_rule_test: [{eval_time: 9m, alertname: TamarackDiskShort}]
    promql_expr_test:
      - eval_time: 10m
        expr: sum without (alertname, alertstate, severity) (ALERTS{alertname="TamarackDiskShort", alertstate="firing"})
        exp_samples: [{labels: '{job="tamarack", instance="b"}', value: 1}]
  - name: one disk has three hours left and another a week
    interval: 1m
    input_series:
      - {series: 'tamarack_disk_free_bytes{job="tamarack", instance="a"}', values: 10000-1x60}
      - {series: 'tamarack_disk_free_bytes{job="tamarack", instance="b"}', values: 180-1x60}
    alert_rule_test: [{eval_time: 10m, alertname: TamarackDiskFilling}]
    promql_expr_test:
      - eval_time: 20m
        expr: sum without (alertname, alertstate, severity) (ALERTS{alertname="TamarackDiskFilling", alertstate="firing"})
        exp_samples: [{labels: '{job="tamarack", instance="b"}', value: 1}]
  - name: half of one node's syncs are slow
    interval: 1m
    input_series:
      - {series: 'tamarack_fsync_seconds_bucket{job="tamarack", instance="a", le="0.05"}', values: 0+100x60}
      - {series: 'tamarack_fsync_seconds_bucket{job="tamarack", instance="a", le="1"}', values: 0+100x60}
      - {series: 'tamarack_fsync_seconds_bucket{job="tamarack", instance="a", le="+Inf"}', values: 0+100x60}
      - {series: 'tamarack_fsync_seconds_bucket{job="tamarack", instance="b", le="0.05"}', values: 0+50x60}
      - {series: 'tamarack_fsync_seconds_bucket{job="tamarack", instance="b", le="1"}', values: 0+100x60}
      - {series: 'tamarack_fsync_seconds_bucket{job="tamarack", instance="b", le="+Inf"}', values: 0+100x60}
    alert_rule_test: [{eval_time: 5m, alertname: TamarackSlowDisk}]
    promql_expr_test:
      - eval_time: 15m
        expr: sum without (alertname, alertstate, severity) (ALERTS{alertname="TamarackSlowDisk", alertstate="firing"})
        exp_samples: [{labels: '{job="tamarack", instance="b"}', value: 1}]
  - name: requests slow down
    interval: 1m
    input_series:
      - {series: 'tamarack_request_seconds_bucket{job="tamarack", instance="a", le="0.1"}', values: 0+100x20 2050+50x39}
      - {series: 'tamarack_request_seconds_bucket{job="tamarack", instance="a", le="1"}', values: 0+100x60}
      - {series: 'tamarack_request_seconds_bucket{job="tamarack", instance="a", le="+Inf"}', values: 0+100x60}
    alert_rule_test: [{eval_time: 20m, alertname: TamarackSlowRequests}]
    promql_expr_test:
      - eval_time: 30m
        expr: sum without (alertname, alertstate, severity) (ALERTS{alertname="TamarackSlowRequests", alertstate="firing"})
        exp_samples: [{labels: '{job="tamarack"}', value: 1}]
  - name: timers fall behind
    interval: 1m
    input_series:
      - {series: 'tamarack_timer_lateness_seconds_bucket{job="tamarack", instance="a", le="0.05"}', values: 0+100x20 2050+50x39}
      - {series: 'tamarack_timer_lateness_seconds_bucket{job="tamarack", instance="a", le="1"}', values: 0+100x60}
      - {series: 'tamarack_timer_lateness_seconds_bucket{job="tamarack", instance="a", le="+Inf"}', values: 0+100x60}
    alert_rule_test: [{eval_time: 20m, alertname: TamarackTimersLate}]
    promql_expr_test:
      - eval_time: 35m
        expr: sum without (alertname, alertstate, severity) (ALERTS{alertname="TamarackTimersLate", alertstate="firing"})
        exp_samples: [{labels: '{job="tamarack"}', value: 1}]
  - name: readers fall behind
    interval: 1m
    input_series:
      - {series: 'tamarack_feed_lag_entries_bucket{job="tamarack", instance="a", le="1000"}', values: 0+100x20 2050+50x39}
      - {series: 'tamarack_feed_lag_entries_bucket{job="tamarack", instance="a", le="10000"}', values: 0+100x60}
      - {series: 'tamarack_feed_lag_entries_bucket{job="tamarack", instance="a", le="+Inf"}', values: 0+100x60}
    alert_rule_test: [{eval_time: 20m, alertname: TamarackFeedsBehind}]
    promql_expr_test:
      - eval_time: 40m
        expr: sum without (alertname, alertstate, severity) (ALERTS{alertname="TamarackFeedsBehind", alertstate="firing"})
        exp_samples: [{labels: '{job="tamarack", instance="a"}', value: 1}]
  - name: snapshots stop on one node
    interval: 1m
    input_series:
      - {series: 'tamarack_unsnapshotted_entries{job="tamarack", instance="a"}', values: 90000x60}
      - {series: 'tamarack_unsnapshotted_entries{job="tamarack", instance="b"}', values: 0+20000x60}
    alert_rule_test: [{eval_time: 20m, alertname: TamarackSnapshotOverdue}]
    promql_expr_test:
      - eval_time: 35m
        expr: sum without (alertname, alertstate, severity) (ALERTS{alertname="TamarackSnapshotOverdue", alertstate="firing"})
        exp_samples: [{labels: '{job="tamarack", instance="b"}', value: 1}]
  - name: a clock is behind
    interval: 1m
    input_series:
      - {series: 'tamarack_clock_skew_seconds{job="tamarack", instance="b", peer="c"}', values: 0.002x30}
      - {series: 'tamarack_clock_skew_seconds{job="tamarack", instance="b", peer="a"}', values: 0x9 -0.08x20}
    alert_rule_test: [{eval_time: 14m, alertname: TamarackClockSkew}]
    promql_expr_test:
      - eval_time: 15m
        expr: sum without (alertname, alertstate, severity) (ALERTS{alertname="TamarackClockSkew", alertstate="firing"})
        exp_samples: [{labels: '{job="tamarack", instance="b", peer="a"}', value: 1}]
  - name: a certificate enters its last week
    interval: 1m
    input_series:
      - {series: 'tamarack_certificate_expiry_seconds{job="tamarack", instance="b", certificate="authority"}', values: 99999999x60}
      - {series: 'tamarack_certificate_expiry_seconds{job="tamarack", instance="b", certificate="peer"}', values: 605400x60}
    alert_rule_test: [{eval_time: 15m, alertname: TamarackCertificateExpiring}]
    promql_expr_test:
      - eval_time: 25m
        expr: sum without (alertname, alertstate, severity) (ALERTS{alertname="TamarackCertificateExpiring", alertstate="firing"})
        exp_samples: [{labels: '{job="tamarack", instance="b", certificate="peer"}', value: 1}]
