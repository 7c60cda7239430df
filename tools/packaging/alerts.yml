# Example Prometheus rules for mcgw. docs/monitoring.md says what to do about each.
# They take the gateway processes of one system to be one job.
groups:
  - name: mcgw
    rules:
      - alert: McgwNoLeader
        expr: sum by (job) (mcgw_ready) == 0 or absent(mcgw_ready)
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: No gateway process is serving.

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

      - alert: McgwInternalErrors
        expr: sum by (job, method) (increase(mcgw_calls_total{code="Internal"}[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Calls of {{ $labels.method }} have failed inside the gateway.
