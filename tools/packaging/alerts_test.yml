# Unit tests of alerts.yml, for `promtool test rules`. Each rule is seen to fire, and not to.
rule_files: [alerts.yml]
evaluation_interval: 1m
tests:
  - name: every process is a standby, while another job has a leader
    interval: 1m
    input_series:
      - {series: 'mcgw_ready{job="a", instance="1"}', values: 1x4 0x55}
      - {series: 'mcgw_ready{job="a", instance="2"}', values: 0x60}
      - {series: 'mcgw_ready{job="b", instance="3"}', values: 1x60}
    alert_rule_test:
      - {eval_time: 4m, alertname: McgwNoLeader, exp_alerts: []}
      - eval_time: 7m
        alertname: McgwNoLeader
        exp_alerts:
          - exp_labels: {job: a, severity: critical}
            exp_annotations:
              summary: No gateway process is serving.

  - name: every process is down for days, while another job has a leader
    interval: 5m
    input_series:
      - {series: 'mcgw_ready{job="a", instance="1"}', values: 1x4 stale}
      - {series: 'up{job="a", instance="1"}', values: 1x4 0x400}
      - {series: 'mcgw_ready{job="b", instance="3"}', values: 1x400}
      - {series: 'up{job="another", instance="4"}', values: 0x400}
    alert_rule_test:
      - {eval_time: 15m, alertname: McgwNoLeader, exp_alerts: []}
      - eval_time: 27m
        alertname: McgwNoLeader
        exp_alerts:
          - exp_labels: {job: a, severity: critical}
            exp_annotations:
              summary: No gateway process is serving.
      - eval_time: 26h
        alertname: McgwNoLeader
        exp_alerts:
          - exp_labels: {job: a, severity: critical}
            exp_annotations:
              summary: No gateway process is serving.

  - name: a job loses its targets, and is forgotten after a day
    interval: 5m
    input_series:
      - {series: 'mcgw_ready{job="a", instance="1"}', values: 1x4 stale}
      - {series: 'mcgw_ready{job="b", instance="3"}', values: 1x400}
    alert_rule_test:
      - eval_time: 27m
        alertname: McgwNoLeader
        exp_alerts:
          - exp_labels: {job: a, severity: critical}
            exp_annotations:
              summary: No gateway process is serving.
      - {eval_time: 26h, alertname: McgwNoLeader, exp_alerts: []}

  - name: the only job is down and comes back
    interval: 1m
    input_series:
      - {series: 'mcgw_ready{job="a", instance="1"}', values: 1x4 stale _x4 1x10}
      - {series: 'up{job="a", instance="1"}', values: 1x4 0x4 1x10}
    alert_rule_test:
      - eval_time: 7m
        alertname: McgwNoLeader
        exp_alerts:
          - exp_labels: {job: a, severity: critical}
            exp_annotations:
              summary: No gateway process is serving.
      - {eval_time: 11m, alertname: McgwNoLeader, exp_alerts: []}

  - name: no gateway has ever been scraped
    interval: 1m
    input_series: []
    alert_rule_test:
      - eval_time: 2m
        alertname: McgwNoLeader
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No gateway process is serving.

  - name: a standby takes over
    interval: 1m
    input_series:
      - {series: 'mcgw_ready{job="a", instance="1"}', values: 1x4 stale}
      - {series: 'mcgw_ready{job="a", instance="2"}', values: 0x5 1x10}
    alert_rule_test:
      - {eval_time: 5m, alertname: McgwNoLeader, exp_alerts: []}
      - {eval_time: 6m, alertname: McgwNoLeader, exp_alerts: []}
      - {eval_time: 10m, alertname: McgwNoLeader, exp_alerts: []}

  - name: a standby is down behind a healthy leader
    interval: 1m
    input_series:
      - {series: 'mcgw_ready{job="a", instance="1"}', values: 1x20}
      - {series: 'up{job="a", instance="1"}', values: 1x20}
      - {series: 'up{job="a", instance="2"}', values: 1x4 0x15}
      - {series: 'up{job="another", instance="4"}', values: 0x20}
    alert_rule_test:
      - {eval_time: 8m, alertname: McgwStandbyDown, exp_alerts: []}
      - eval_time: 11m
        alertname: McgwStandbyDown
        exp_alerts:
          - exp_labels: {job: a, instance: "2", severity: warning}
            exp_annotations:
              summary: The process at 2 does not answer, so it could not take over.

  - name: the MC server detaches, while another job's stays
    interval: 1m
    input_series:
      - {series: 'mcgw_link_up{job="a", to="server", system="a"}', values: 1x4 0x5}
      - {series: 'mcgw_link_up{job="a", to="partner", system="b"}', values: 0x10}
      - {series: 'mcgw_link_up{job="b", to="server", system="b"}', values: 1x10}
    alert_rule_test:
      - {eval_time: 4m, alertname: McgwServerDetached, exp_alerts: []}
      - eval_time: 6m
        alertname: McgwServerDetached
        exp_alerts:
          - exp_labels: {job: a, to: server, system: a, severity: critical}
            exp_annotations:
              summary: The MC server of a is not attached, so nobody can be called.

  - name: the feed dies, while another job's lives
    interval: 1m
    input_series:
      - {series: 'mcgw_position_feed_dead{job="a"}', values: 0x4 1x5}
      - {series: 'mcgw_position_feed_dead{job="b"}', values: 0x10}
    alert_rule_test:
      - {eval_time: 4m, alertname: McgwPositionFeedDead, exp_alerts: []}
      - eval_time: 5m
        alertname: McgwPositionFeedDead
        exp_alerts:
          - exp_labels: {job: a, severity: critical}
            exp_annotations:
              summary: No position comes from any user, so users are called by where they last were.

  - name: a partner is down for one job, and up for another
    interval: 1m
    input_series:
      - {series: 'mcgw_link_up{job="a", to="partner", system="c"}', values: 1x4 0x5}
      - {series: 'mcgw_link_up{job="a", to="server", system="a"}', values: 0x10}
      - {series: 'mcgw_link_up{job="b", to="partner", system="c"}', values: 1x10}
    alert_rule_test:
      - {eval_time: 4m, alertname: McgwPartnerDown, exp_alerts: []}
      - eval_time: 6m
        alertname: McgwPartnerDown
        exp_alerts:
          - exp_labels: {job: a, to: partner, system: c, severity: critical}
            exp_annotations:
              summary: The partner c does not answer heartbeats.

  - name: something is always owed on a link that is up
    interval: 1m
    input_series:
      - {series: 'mcgw_owed_sessions{job="a", to="partner", system="c"}', values: 0 3 0 3 0 2x10}
      - {series: 'mcgw_link_up{job="a", to="partner", system="c"}', values: 1x15}
      - {series: 'mcgw_owed_sessions{job="b", to="partner", system="c"}', values: 5x15}
      - {series: 'mcgw_link_up{job="b", to="partner", system="c"}', values: 0x15}
    alert_rule_test:
      - {eval_time: 5m, alertname: McgwDeliveryStuck, exp_alerts: []}
      - eval_time: 9m
        alertname: McgwDeliveryStuck
        exp_alerts:
          - exp_labels: {job: a, to: partner, system: c, severity: warning}
            exp_annotations:
              summary: The link to the partner c is up, but something is always owed.

  - name: deliveries are slow from the first on, while another job's many are quick
    interval: 1m
    input_series:
      - {series: 'mcgw_delivery_seconds_bucket{job="a", to="partner", system="c", le="0.512"}', values: _x4 0x15}
      - {series: 'mcgw_delivery_seconds_bucket{job="a", to="partner", system="c", le="2.048"}', values: _x4 1+1x15}
      - {series: 'mcgw_delivery_seconds_bucket{job="a", to="partner", system="c", le="+Inf"}', values: _x4 1+1x15}
      - {series: 'mcgw_delivery_seconds_bucket{job="b", to="partner", system="c", le="0.512"}', values: 0+9000x20}
      - {series: 'mcgw_delivery_seconds_bucket{job="b", to="partner", system="c", le="2.048"}', values: 0+9000x20}
      - {series: 'mcgw_delivery_seconds_bucket{job="b", to="partner", system="c", le="+Inf"}', values: 0+9000x20}
    alert_rule_test:
      - {eval_time: 8m, alertname: McgwDeliverySlow, exp_alerts: []}
      - eval_time: 11m
        alertname: McgwDeliverySlow
        exp_alerts:
          - exp_labels: {job: a, to: partner, system: c, severity: warning}
            exp_annotations:
              summary: Over 1% of messages to the partner c take more than a second.

  - name: one certificate has 20 days left, and another a year
    interval: 5m
    input_series:
      - {series: 'mcgw_certificate_expiry_timestamp_seconds{job="a", system="a"}', values: 1738800x40}
      - {series: 'mcgw_certificate_expiry_timestamp_seconds{job="a", system="b"}', values: 31536000x40}
    alert_rule_test:
      - {eval_time: 1h, alertname: McgwCertificateExpiring, exp_alerts: []}
      - eval_time: 3h
        alertname: McgwCertificateExpiring
        exp_alerts:
          - exp_labels: {job: a, system: a, severity: warning}
            exp_annotations:
              summary: The certificate of a expires in 20d 0h 0m 0s.

  - name: one process refuses a reload, and another takes it
    interval: 1m
    input_series:
      - {series: 'mcgw_reload_failed{job="a", instance="1"}', values: 0 1 0 0 1x5}
      - {series: 'mcgw_reload_failed{job="a", instance="2"}', values: 0x10}
    alert_rule_test:
      - {eval_time: 1m, alertname: McgwReloadRefused, exp_alerts: []}
      - eval_time: 7m
        alertname: McgwReloadRefused
        exp_alerts:
          - exp_labels: {job: a, instance: "1", severity: warning}
            exp_annotations:
              summary: The files on disk are not in force, and a restart may fail.

  - name: refusals go on from the first, while another job's pass
    interval: 1m
    input_series:
      - {series: 'mcgw_calls_total{job="a", instance="1", method="Heartbeat", code="ResourceExhausted"}', values: _x4 1+1x20}
      - {series: 'mcgw_calls_total{job="b", instance="1", method="Heartbeat", code="ResourceExhausted"}', values: 0 50x25}
      - {series: 'mcgw_calls_total{job="b", instance="1", method="Heartbeat", code="OK"}', values: 0+100x25}
    alert_rule_test:
      - {eval_time: 11m, alertname: McgwLimitReached, exp_alerts: []}
      - eval_time: 16m
        alertname: McgwLimitReached
        exp_alerts:
          - exp_labels: {job: a, method: Heartbeat, severity: warning}
            exp_annotations:
              summary: Calls of Heartbeat are being refused for a rate or a quota.

  - name: the first burst of errors, and a later one
    interval: 1m
    input_series:
      - {series: 'mcgw_calls_total{job="a", instance="1", method="Heartbeat", code="Internal"}', values: _x20 3x19 4x20}
      - {series: 'mcgw_calls_total{job="a", instance="1", method="Heartbeat", code="OK"}', values: 0+100x60}
      - {series: 'process_start_time_seconds{job="a", instance="1"}', values: 0x60}
    alert_rule_test:
      - {eval_time: 19m, alertname: McgwInternalErrors, exp_alerts: []}
      - eval_time: 20m
        alertname: McgwInternalErrors
        exp_alerts:
          - exp_labels: {job: a, method: Heartbeat, severity: warning}
            exp_annotations:
              summary: Calls of Heartbeat have failed inside the gateway.
      - eval_time: 29m
        alertname: McgwInternalErrors
        exp_alerts:
          - exp_labels: {job: a, method: Heartbeat, severity: warning}
            exp_annotations:
              summary: Calls of Heartbeat have failed inside the gateway.
      - {eval_time: 31m, alertname: McgwInternalErrors, exp_alerts: []}
      - eval_time: 40m
        alertname: McgwInternalErrors
        exp_alerts:
          - exp_labels: {job: a, method: Heartbeat, severity: warning}
            exp_annotations:
              summary: Calls of Heartbeat have failed inside the gateway.
      - {eval_time: 51m, alertname: McgwInternalErrors, exp_alerts: []}

  - name: an error before the first scrape of a restarted process
    interval: 1m
    input_series:
      - {series: 'mcgw_calls_total{job="a", instance="1", method="Heartbeat", code="Internal"}', values: 1x60}
      - {series: 'process_start_time_seconds{job="a", instance="1"}', values: 0x29 1790x30}
    alert_rule_test:
      - {eval_time: 29m, alertname: McgwInternalErrors, exp_alerts: []}
      - eval_time: 30m
        alertname: McgwInternalErrors
        exp_alerts:
          - exp_labels: {job: a, method: Heartbeat, severity: warning}
            exp_annotations:
              summary: Calls of Heartbeat have failed inside the gateway.
      - {eval_time: 46m, alertname: McgwInternalErrors, exp_alerts: []}

  - name: a failed scrape does not make old errors new
    interval: 1m
    input_series:
      - {series: 'mcgw_calls_total{job="a", instance="1", method="Heartbeat", code="Internal"}', values: 1x29 stale 1x30}
      - {series: 'process_start_time_seconds{job="a", instance="1"}', values: 0x29 stale 0x30}
    alert_rule_test:
      - {eval_time: 31m, alertname: McgwInternalErrors, exp_alerts: []}
      - {eval_time: 40m, alertname: McgwInternalErrors, exp_alerts: []}
      - {eval_time: 41m, alertname: McgwInternalErrors, exp_alerts: []}

  - name: one part of a budget fills up
    interval: 1m
    input_series:
      - {series: 'mcgw_budget_used{job="a", system="b", what="rows"}', values: 100x4 900x10}
      - {series: 'mcgw_budget_limit{job="a", system="b", what="rows"}', values: 1000x15}
      - {series: 'mcgw_budget_used{job="a", system="b", what="matches"}', values: 100x15}
      - {series: 'mcgw_budget_limit{job="a", system="b", what="matches"}', values: 1000x15}
    alert_rule_test:
      - {eval_time: 8m, alertname: McgwBudgetNearlySpent, exp_alerts: []}
      - eval_time: 11m
        alertname: McgwBudgetNearlySpent
        exp_alerts:
          - exp_labels: {job: a, system: b, what: rows, severity: warning}
            exp_annotations:
              summary: The rows of b are at 90% of their budget.

  - name: the trouble history is seen in one scrape
    interval: 1m
    input_series:
      - {series: 'mcgw_trouble{job="a", kind="history", system="a"}', values: _ _ 1 stale}
      - {series: 'mcgw_trouble{job="a", kind="another", system="a"}', values: 1x5}
    alert_rule_test:
      - {eval_time: 1m, alertname: McgwHistoryFailing, exp_alerts: []}
      - eval_time: 2m
        alertname: McgwHistoryFailing
        exp_alerts:
          - exp_labels: {job: a, kind: history, system: a, severity: warning}
            exp_annotations:
              summary: The history of a is not being written, or has lost something.
      - {eval_time: 3m, alertname: McgwHistoryFailing, exp_alerts: []}

  - name: the trouble budget is seen in one scrape
    interval: 1m
    input_series:
      - {series: 'mcgw_trouble{job="a", kind="budget", system="b"}', values: _ _ 1 stale}
      - {series: 'mcgw_trouble{job="a", kind="another", system="b"}', values: 1x5}
    alert_rule_test:
      - {eval_time: 1m, alertname: McgwBudgetSpent, exp_alerts: []}
      - eval_time: 2m
        alertname: McgwBudgetSpent
        exp_alerts:
          - exp_labels: {job: a, kind: budget, system: b, severity: critical}
            exp_annotations:
              summary: Sessions or users of b are refused for want of memory.
      - {eval_time: 3m, alertname: McgwBudgetSpent, exp_alerts: []}

  - name: the trouble resyncs is seen in one scrape
    interval: 1m
    input_series:
      - {series: 'mcgw_trouble{job="a", kind="resyncs", system="b"}', values: _ _ 1 stale}
      - {series: 'mcgw_trouble{job="a", kind="another", system="b"}', values: 1x5}
    alert_rule_test:
      - {eval_time: 1m, alertname: McgwResyncsRepeat, exp_alerts: []}
      - eval_time: 2m
        alertname: McgwResyncsRepeat
        exp_alerts:
          - exp_labels: {job: a, kind: resyncs, system: b, severity: warning}
            exp_annotations:
              summary: The link to b is resynced again and again.
      - {eval_time: 3m, alertname: McgwResyncsRepeat, exp_alerts: []}

  - name: the trouble bad_records is seen in one scrape
    interval: 1m
    input_series:
      - {series: 'mcgw_trouble{job="a", kind="bad_records", system="b"}', values: _ _ 1 stale}
      - {series: 'mcgw_trouble{job="a", kind="another", system="b"}', values: 1x5}
    alert_rule_test:
      - {eval_time: 1m, alertname: McgwBadRecords, exp_alerts: []}
      - eval_time: 2m
        alertname: McgwBadRecords
        exp_alerts:
          - exp_labels: {job: a, kind: bad_records, system: b, severity: warning}
            exp_annotations:
              summary: Records on the link to b are refused, so their users are not called.
      - {eval_time: 3m, alertname: McgwBadRecords, exp_alerts: []}

  - name: the trouble calls_hang is seen in one scrape
    interval: 1m
    input_series:
      - {series: 'mcgw_trouble{job="a", kind="calls_hang", system="b"}', values: _ _ 1 stale}
      - {series: 'mcgw_trouble{job="a", kind="another", system="b"}', values: 1x5}
    alert_rule_test:
      - {eval_time: 1m, alertname: McgwPartnerCallsHang, exp_alerts: []}
      - eval_time: 2m
        alertname: McgwPartnerCallsHang
        exp_alerts:
          - exp_labels: {job: a, kind: calls_hang, system: b, severity: critical}
            exp_annotations:
              summary: The partner b answers heartbeats, and leaves calls unanswered.
      - {eval_time: 3m, alertname: McgwPartnerCallsHang, exp_alerts: []}

  - name: the trouble servers_compete is seen in one scrape
    interval: 1m
    input_series:
      - {series: 'mcgw_trouble{job="a", kind="servers_compete", system="a"}', values: _ _ 1 stale}
      - {series: 'mcgw_trouble{job="a", kind="another", system="a"}', values: 1x5}
    alert_rule_test:
      - {eval_time: 1m, alertname: McgwServersCompete, exp_alerts: []}
      - eval_time: 2m
        alertname: McgwServersCompete
        exp_alerts:
          - exp_labels: {job: a, kind: servers_compete, system: a, severity: critical}
            exp_annotations:
              summary: Two MC servers of a keep taking each other's place.
      - {eval_time: 3m, alertname: McgwServersCompete, exp_alerts: []}

  - name: the trouble sip is seen in one scrape
    interval: 1m
    input_series:
      - {series: 'mcgw_trouble{job="a", kind="sip", system="a"}', values: _ _ 1 stale}
      - {series: 'mcgw_trouble{job="a", kind="another", system="a"}', values: 1x5}
    alert_rule_test:
      - {eval_time: 1m, alertname: McgwSipRefusals, exp_alerts: []}
      - eval_time: 2m
        alertname: McgwSipRefusals
        exp_alerts:
          - exp_labels: {job: a, kind: sip, system: a, severity: critical}
            exp_annotations:
              summary: The gateway and the SIP server of a refuse each other's messages.
      - {eval_time: 3m, alertname: McgwSipRefusals, exp_alerts: []}

  - name: etcd is not seen to compact for longer than auto-compaction takes
    interval: 1m
    input_series:
      - {series: 'mcgw_trouble{job="a", kind="etcd", system="a"}', values: 1x10 stale 1x20}
      - {series: 'mcgw_trouble{job="a", kind="another", system="a"}', values: 1x40}
    alert_rule_test:
      - {eval_time: 10m, alertname: McgwEtcdMisconfigured, exp_alerts: []}
      - {eval_time: 16m, alertname: McgwEtcdMisconfigured, exp_alerts: []}
      - eval_time: 28m
        alertname: McgwEtcdMisconfigured
        exp_alerts:
          - exp_labels: {job: a, kind: etcd, system: a, severity: warning}
            exp_annotations:
              summary: etcd is set up in a way that will stop the gateways of a.

  - name: the trouble rolled_back is seen in one scrape
    interval: 1m
    input_series:
      - {series: 'mcgw_trouble{job="a", kind="rolled_back", system="a"}', values: _ _ 1 stale}
      - {series: 'mcgw_trouble{job="a", kind="another", system="a"}', values: 1x5}
    alert_rule_test:
      - {eval_time: 1m, alertname: McgwRolledBack, exp_alerts: []}
      - eval_time: 2m
        alertname: McgwRolledBack
        exp_alerts:
          - exp_labels: {job: a, kind: rolled_back, system: a, severity: critical}
            exp_annotations:
              summary: The journal of a has gone back to an earlier state.
      - {eval_time: 3m, alertname: McgwRolledBack, exp_alerts: []}
