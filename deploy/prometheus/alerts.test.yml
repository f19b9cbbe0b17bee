# promtool test rules alerts.test.yml
rule_files:
  - alerts.yml
evaluation_interval: 1m

tests:
  - name: an incident pages with its own severity until it is acknowledged, and a notice never does
    interval: 1m
    input_series:
      - series: tailwatch_open_incidents{instance="a", source="ict-1", severity="critical"}
        values: 0 1x4 0x5
      - series: tailwatch_open_incidents{instance="b", source="ict-1", severity="critical"}
        values: 0 1x4 0x5
      - series: tailwatch_open_incidents{instance="a", source="ict-1", severity="notice"}
        values: 1x10
    alert_rule_test:
      - eval_time: 1m
        alertname: TailwatchIncidentOpen
        exp_alerts:
          - exp_labels: { severity: critical, source: ict-1 }
            exp_annotations:
              summary: "ict-1 has open incidents (critical): 1"
              description: Tailwatch's own page says what to do. Acknowledging the incidents ends this alert.
      - { eval_time: 9m, alertname: TailwatchIncidentOpen }

  - name: two replicas fire once for an open fault, until it is acknowledged
    interval: 1m
    input_series:
      - series: tailwatch_open_faults{instance="a", source="ict-1", cause="equipment"}
        values: 0 2x4 0x5
      - series: tailwatch_open_faults{instance="b", source="ict-1", cause="equipment"}
        values: 0 2x4 0x5
      - series: tailwatch_open_faults{instance="a", source="ict-1", cause="batch"}
        values: 0x10
      - series: tailwatch_acknowledged_faults{instance="a", source="ict-1", cause="equipment"}
        values: 0x5 2x5
    alert_rule_test:
      - { eval_time: 0m, alertname: TailwatchFaultOpen }
      - eval_time: 1m
        alertname: TailwatchFaultOpen
        exp_alerts: &two-faults
          - exp_labels: { severity: info, source: ict-1, cause: equipment }
            exp_annotations:
              summary: "ict-1 has open faults (equipment): 2"
              description: Tailwatch's own page has the evidence. Acknowledging the faults ends this alert.
      - { eval_time: 9m, alertname: TailwatchFaultOpen }

  - name: an outage of Redis does not resolve an open fault, and its closing afterwards does
    interval: 1m
    input_series:
      - series: tailwatch_open_faults{instance="a", source="ict-1", cause="equipment"}
        values: 2 2 stale _x19 0x5
      - series: tailwatch_redis_up{job="tailwatch", instance="a"}
        values: 1 1 0x19 1x5
    promql_expr_test:
      - expr: count(ALERTS{alertname="TailwatchFaultOpen", alertstate="firing"})
        eval_time: 21m
        exp_samples: [{ labels: "{}", value: 1 }]
    alert_rule_test:
      - { eval_time: 27m, alertname: TailwatchFaultOpen }

  - name: a sender's mistakes, a source out of reach and a filling disk each have their alert
    interval: 1m
    input_series:
      - series: tailwatch_reused_ids_total{instance="a", source="ict-1"}
        values: 0x4 1+1x4
      - series: tailwatch_runaway_names_total{instance="a", source="ict-1"}
        values: 0x4 1+1x4
      - series: tailwatch_source_unreachable{instance="a", source="ict-2"}
        values: 0x4 1x4
      - series: tailwatch_disk_free_bytes{instance="a"}
        values: 8192x4 2048x4
      - series: tailwatch_disk_reserve_bytes{instance="a"}
        values: 1024x9
    alert_rule_test:
      - { eval_time: 4m, alertname: TailwatchReportIdsReused }
      - { eval_time: 4m, alertname: TailwatchNamesRunAway }
      - { eval_time: 4m, alertname: TailwatchSourceUnreachable }
      - { eval_time: 4m, alertname: TailwatchDiskFilling }
      - eval_time: 8m
        alertname: TailwatchReportIdsReused
        exp_alerts:
          - exp_labels: { severity: warning, source: ict-1 }
            exp_annotations:
              summary: ict-1 sends new values under old ids, and they are dropped
              description: The tester is not being watched. Its counter may have started over.
      - eval_time: 8m
        alertname: TailwatchNamesRunAway
        exp_alerts:
          - exp_labels: { severity: warning, source: ict-1 }
            exp_annotations:
              summary: ict-1 keeps making streams that are never measured again
              description: A serial or a time may be part of its test names. Mend that, and delete the streams.
      - eval_time: 8m
        alertname: TailwatchSourceUnreachable
        exp_alerts:
          - exp_labels: { severity: critical, source: ict-2 }
            exp_annotations:
              summary: ict-2 cannot be read, and its reports get 503
              description: Its shard of Redis is away, or it does not fit in memory. The service's log says which.
      - eval_time: 8m
        alertname: TailwatchDiskFilling
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: The data folder's disk has 2kiB free
              description: Reports are refused when it is nearly full. Free some space.

  - name: a restart does not resolve an open fault
    interval: 1m
    input_series:
      - series: tailwatch_open_faults{instance="a", source="ict-1", cause="equipment"}
        values: 2 2 stale 2 2
    alert_rule_test:
      - { eval_time: 2m, alertname: TailwatchFaultOpen, exp_alerts: *two-faults }

  - name: a source is silent after a quarter of an hour, by the replica that heard it last
    interval: 1m
    input_series:
      - series: tailwatch_source_last_report_timestamp_seconds{instance="a", source="stopped"}
        values: 0 60x30
      - series: tailwatch_source_last_report_timestamp_seconds{instance="a", source="busy"}
        values: 0+60x30
      - series: tailwatch_source_last_report_timestamp_seconds{instance="b", source="busy"}
        values: 0x30
    alert_rule_test:
      - { eval_time: 16m, alertname: TailwatchSourceSilent }
      - eval_time: 17m
        alertname: TailwatchSourceSilent
        exp_alerts:
          - exp_labels: { severity: warning, source: stopped }
            exp_annotations:
              summary: stopped has sent nothing for 16m 0s
              description: Check the tester and its sender. Delete the source if it is retired.

  - name: one replica down is a warning, and all of them is an outage
    interval: 1m
    input_series:
      - series: up{job="tailwatch", instance="a"}
        values: 1 0x15
      - series: up{job="tailwatch", instance="b"}
        values: 1x9 0x6
      - series: up{job="another", instance="c"}
        values: 1x16
    alert_rule_test:
      - { eval_time: 5m, alertname: TailwatchReplicaDown }
      - eval_time: 6m
        alertname: TailwatchReplicaDown
        exp_alerts:
          - exp_labels: { severity: warning, job: tailwatch, instance: a }
            exp_annotations:
              summary: The replica a cannot be scraped
              description: Other replicas are up, and any of them can take its reports.
      - { eval_time: 10m, alertname: TailwatchDown }
      - { eval_time: 11m, alertname: TailwatchReplicaDown }
      - eval_time: 11m
        alertname: TailwatchDown
        exp_alerts: &down
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: No Tailwatch replica can be scraped
              description: >-
                Nothing may be watching the line. If the service runs, Prometheus's targets page
                says why the scrape fails; 401 means that its read key is wrong.

  - name: a service whose targets have vanished is down
    interval: 1m
    input_series:
      - series: up{job="tailwatch", instance="a"}
        values: 1 1 stale
    alert_rule_test:
      - { eval_time: 3m, alertname: TailwatchDown, exp_alerts: *down }

  - name: Redis away pages once for all replicas, and a failover does not
    interval: 1m
    input_series:
      - series: tailwatch_redis_up{job="tailwatch", instance="a"}
        values: 1 0 1 0 0
      - series: tailwatch_redis_up{job="tailwatch", instance="b"}
        values: 1 0 1 0 0
    alert_rule_test:
      - { eval_time: 1m, alertname: TailwatchRedisDown }
      - eval_time: 4m
        alertname: TailwatchRedisDown
        exp_alerts:
          - exp_labels: { severity: critical, job: tailwatch }
            exp_annotations:
              summary: Tailwatch cannot reach Redis
              description: Reports get 503 until Redis is back. The service then recovers by itself.

  - name: a backlog must last, and is not added up over replicas
    interval: 1m
    input_series:
      - series: tailwatch_diagnosis_backlog{instance="a", source="stuck"}
        values: 5000x10
      - series: tailwatch_diagnosis_backlog{instance="a", source="backfill"}
        values: 5000-600x8 0x2
      - series: tailwatch_diagnosis_backlog{instance="a", source="steady"}
        values: 600x10
      - series: tailwatch_diagnosis_backlog{instance="b", source="steady"}
        values: 600x10
    alert_rule_test:
      - { eval_time: 5m, alertname: TailwatchDiagnosisBacklog }
      - eval_time: 10m
        alertname: TailwatchDiagnosisBacklog
        exp_alerts:
          - exp_labels: { severity: warning, source: stuck }
            exp_annotations:
              summary: 5000 cases of stuck await diagnosis
              description: Faults are being confirmed late. Add a replica, or lower the source's risk.

  - name: a sender that keeps being refused is told of, and one bad report or query is not
    interval: 1m
    input_series:
      - series: tailwatch_requests_total{route="post_measurements", status="422"}
        values: 0+1x12
      - series: tailwatch_requests_total{route="post_measurements", status="200"}
        values: 0+60x12
      - series: tailwatch_requests_total{route="post_measurements", status="413"}
        values: 0 1x11
      - series: tailwatch_requests_total{route="get_alarm", status="404"}
        values: 0+1x12
    alert_rule_test:
      - eval_time: 12m
        alertname: TailwatchReportsRefused
        exp_alerts:
          - exp_labels: { severity: warning, status: "422" }
            exp_annotations:
              summary: Reports keep getting 422
              description: >-
                Each reply says why. 429 and 503 mean overload or that Redis is away; any other
                4xx means that a sender is at fault.

  - name: webhook calls that fail every minute are told of
    interval: 1m
    input_series:
      - series: tailwatch_webhook_failures_total{instance="a"}
        values: 0+1x12
    alert_rule_test:
      - eval_time: 12m
        alertname: TailwatchWebhooksFailing
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: Webhook calls keep failing
              description: Someone is not being told of faults. The service's log says why.

  - name: one failed webhook call is not
    interval: 1m
    input_series:
      - series: tailwatch_webhook_failures_total{instance="a"}
        values: 0 1x12
    alert_rule_test:
      - { eval_time: 4m, alertname: TailwatchWebhooksFailing }
      - { eval_time: 12m, alertname: TailwatchWebhooksFailing }

  - name: an archive that stays down is told of, and so are the values that it then gives up
    interval: 1m
    input_series:
      - series: tailwatch_archive_up{instance="a"}
        values: 1 0x11
      - series: tailwatch_archive_dropped_values_total{instance="a", source="ict"}
        values: 0x9 500 900
    alert_rule_test:
      - { eval_time: 4m, alertname: TailwatchArchiveDown }
      - { eval_time: 8m, alertname: TailwatchArchiveDropping }
      - eval_time: 8m
        alertname: TailwatchArchiveDown
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: a cannot use the archive
              description: Values wait in Redis until its backlog is full. GET /v1/archive says why.
      - eval_time: 11m
        alertname: TailwatchArchiveDropping
        exp_alerts:
          - exp_labels: { severity: critical, source: ict }
            exp_annotations:
              summary: Values of ict are being left out of the archive
              description: Its backlog is full. Bring the archive back, or raise the bound.
