# Prometheus rules for nodes that are scraped as job "tamarack". The chart puts its own job in.
groups:
  - name: tamarack
    rules:
      - alert: TamarackNoLeader
        expr: >-
          count by (namespace, job) (up{job="tamarack"})
          unless sum by (namespace, job) (tamarack_leader{job="tamarack"}) > 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "No node is taking commands."
          runbook_url: docs/monitoring.md#tamaracknoleader
      - alert: TamarackNodeDown
        expr: up{job="tamarack"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer."
          runbook_url: docs/monitoring.md#tamaracknodedown
      - alert: TamarackNodesMissing
        expr: >-
          count by (namespace, job) (up{job="tamarack"}) < max by (namespace, job) (tamarack_voters{job="tamarack"})
          or absent(up{job="tamarack"})
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Some nodes are not there to be scraped."
          runbook_url: docs/monitoring.md#tamaracknodesmissing
      - alert: TamarackNodeNotReady
        expr: up{job="tamarack"} == 1 unless on (namespace, job, instance) tamarack_ready{job="tamarack"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is running but cannot serve."
          runbook_url: docs/monitoring.md#tamaracknodenotready
      - alert: TamarackDiverged
        expr: max_over_time(tamarack_disagreeing_peers{job="tamarack"}[10m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "The journal of {{ $labels.instance }} differs from a peer's."
          runbook_url: docs/monitoring.md#tamarackdiverged
      - alert: TamarackLeaderUnstable
        expr: max by (namespace, job) (changes(tamarack_term{job="tamarack"}[15m])) > 5
        labels: {severity: warning}
        annotations:
          summary: "There have been {{ $value }} elections in 15 minutes."
          runbook_url: docs/monitoring.md#tamarackleaderunstable
      - alert: TamarackFollowerBehind
        expr: tamarack_replication_lag_entries{job="tamarack"} > 1000
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.peer }} lacks {{ $value }} entries."
          runbook_url: docs/monitoring.md#tamarackfollowerbehind
      - alert: TamarackDiskShort
        expr: tamarack_disk_short{job="tamarack"} == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is into its disk reserve."
          runbook_url: docs/monitoring.md#tamarackdiskshort
      - alert: TamarackDiskFilling
        expr: predict_linear(tamarack_disk_free_bytes{job="tamarack"}[1h], 6 * 3600) < 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} will fill its disk within six hours."
          runbook_url: docs/monitoring.md#tamarackdiskfilling
      - alert: TamarackSlowDisk
        expr: >-
          histogram_quantile(0.99, sum by (namespace, job, instance, le)
          (rate(tamarack_fsync_seconds_bucket{job="tamarack"}[5m]))) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The log of {{ $labels.instance }} syncs slowly."
          runbook_url: docs/monitoring.md#tamarackslowdisk
      - alert: TamarackSlowRequests
        expr: >-
          histogram_quantile(0.99, sum by (namespace, job, le)
          (rate(tamarack_request_seconds_bucket{job="tamarack"}[5m]))) > 0.1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "One request in a hundred takes over 100 ms."
          runbook_url: docs/monitoring.md#tamarackslowrequests
      - alert: TamarackTimersLate
        expr: >-
          histogram_quantile(0.99, sum by (namespace, job, le)
          (rate(tamarack_timer_lateness_seconds_bucket{job="tamarack"}[5m]))) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "One timer in a hundred fires over 50 ms late."
          runbook_url: docs/monitoring.md#tamaracktimerslate
      - alert: TamarackFeedsBehind
        expr: >-
          histogram_quantile(0.9, sum by (namespace, job, instance, le)
          (rate(tamarack_feed_lag_entries_bucket{job="tamarack"}[5m]))) > 1000
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Readers of {{ $labels.instance }} are far behind."
          runbook_url: docs/monitoring.md#tamarackfeedsbehind
      - alert: TamarackSnapshotOverdue
        expr: tamarack_unsnapshotted_entries{job="tamarack"} > 300000
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has stopped taking snapshots."
          runbook_url: docs/monitoring.md#tamaracksnapshotoverdue
      - alert: TamarackClockSkew
        expr: abs(tamarack_clock_skew_seconds{job="tamarack"}) > 0.05
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The clocks of {{ $labels.instance }} and {{ $labels.peer }} differ by over 50 ms."
          runbook_url: docs/monitoring.md#tamarackclockskew
      - alert: TamarackCertificateExpiring
        expr: tamarack_certificate_expiry_seconds{job="tamarack"} - time() < 7 * 86400
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.certificate }} certificate of {{ $labels.instance }} has under a week left."
          runbook_url: docs/monitoring.md#tamarackcertificateexpiring
