# Example Prometheus rules for mcgw. docs/monitoring.md says what to do about each.
# They take the gateway processes of one system to be one job.
groups:
  - name: mcgw
    rules:
      # A job whose processes are all down has no mcgw_ready. It is known by having had one within a day,
      # and after that by this alert, for as long as the job has targets.
      - alert: McgwNoLeader
        expr: |
          group by (job) (last_over_time(mcgw_ready[1d]) or (ALERTS{alertname="McgwNoLeader"} and on (job) up))
            unless on (job) mcgw_ready == 1
          or on () absent(mcgw_ready)
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: No gateway process is serving.

      - alert: McgwStandbyDown
        expr: up == 0 and on (job) mcgw_ready == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The process at {{ $labels.instance }} does not answer, so it could not take over.

      - alert: McgwServerDetached
        expr: mcgw_link_up{to="server"} == 0
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: The MC server of {{ $labels.system }} is not attached, so nobody can be called.

      - alert: McgwPositionFeedDead
        expr: mcgw_position_feed_dead == 1
        labels: {severity: critical}
        annotations:
          summary: No position comes from any user, so users are called by where they last were.

      - alert: McgwPartnerDown
        expr: mcgw_link_up{to="partner"} == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: The partner {{ $labels.system }} does not answer heartbeats.

      - alert: McgwDeliveryStuck
        expr: min_over_time(mcgw_owed_sessions[2m]) > 0 and mcgw_link_up == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The link to the {{ $labels.to }} {{ $labels.system }} is up, but something is always owed.

      - alert: McgwDeliverySlow
        expr: histogram_quantile(0.99, sum by (job, to, system, le) (rate(mcgw_delivery_seconds_bucket[5m]))) > 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Over 1% of messages to the {{ $labels.to }} {{ $labels.system }} take more than a second.

      - alert: McgwCertificateExpiring
        expr: mcgw_certificate_expiry_timestamp_seconds - time() < 21 * 86400
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: The certificate of {{ $labels.system }} expires in {{ $value | humanizeDuration }}.

      - alert: McgwReloadRefused
        expr: mcgw_reload_failed == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: The files on disk are not in force, and a restart may fail.

      - alert: McgwLimitReached
        expr: sum by (job, method) (rate(mcgw_calls_total{code="ResourceExhausted"}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Calls of {{ $labels.method }} are being refused for a rate or a quota.

      # A series begins with its first errors, which increase() does not see. So a new series counts too,
      # and so does any in a process that has just started, since its predecessor may have had the same.
      - alert: McgwInternalErrors
        expr: |
          sum by (job, method) (
            increase(mcgw_calls_total{code="Internal"}[10m]) > 0
            or (mcgw_calls_total{code="Internal"} unless last_over_time(mcgw_calls_total{code="Internal"}[5m] offset 10m))
            or (mcgw_calls_total{code="Internal"} and on (job, instance) time() - process_start_time_seconds < 15 * 60)
          ) > 0
        labels: {severity: warning}
        annotations:
          summary: Calls of {{ $labels.method }} have failed inside the gateway.

      - alert: McgwBudgetNearlySpent
        expr: mcgw_budget_used / mcgw_budget_limit > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.what }} of {{ $labels.system }} are at {{ $value | humanizePercentage }} of their budget.

      - alert: McgwHistoryFailing
        expr: mcgw_trouble{kind="history"} == 1
        labels: {severity: warning}
        annotations:
          summary: The history of {{ $labels.system }} is not being written, or has lost something.

      - alert: McgwBudgetSpent
        expr: mcgw_trouble{kind="budget"} == 1
        labels: {severity: critical}
        annotations:
          summary: Sessions or users of {{ $labels.system }} are refused for want of memory.

      - alert: McgwResyncsRepeat
        expr: mcgw_trouble{kind="resyncs"} == 1
        labels: {severity: warning}
        annotations:
          summary: The link to {{ $labels.system }} is resynced again and again.

      - alert: McgwBadRecords
        expr: mcgw_trouble{kind="bad_records"} == 1
        labels: {severity: warning}
        annotations:
          summary: Records on the link to {{ $labels.system }} are refused, so their users are not called.

      - alert: McgwPartnerCallsHang
        expr: mcgw_trouble{kind="calls_hang"} == 1
        labels: {severity: critical}
        annotations:
          summary: The partner {{ $labels.system }} answers heartbeats, and leaves calls unanswered.

      - alert: McgwServersCompete
        expr: mcgw_trouble{kind="servers_compete"} == 1
        labels: {severity: critical}
        annotations:
          summary: Two MC servers of {{ $labels.system }} keep taking each other's place.

      - alert: McgwSipRefusals
        expr: mcgw_trouble{kind="sip"} == 1
        labels: {severity: critical}
        annotations:
          summary: The gateway and the SIP server of {{ $labels.system }} refuse each other's messages.

      - alert: McgwEtcdMisconfigured
        expr: mcgw_trouble{kind="etcd"} == 1
        for: 15m # Auto-compaction takes up to 10 minutes to show.
        labels: {severity: warning}
        annotations:
          summary: etcd is set up in a way that will stop the gateways of {{ $labels.system }}.

      - alert: McgwRolledBack
        expr: mcgw_trouble{kind="rolled_back"} == 1
        labels: {severity: critical}
        annotations:
          summary: The journal of {{ $labels.system }} has gone back to an earlier state.
