# Every replica reports the same gauges of a source, so rules take their maximum.
# A counter is one process's own, so rules add those up.
groups:
  - name: tailwatch-line
    rules:
      # Its severity label is the incident's own.
      - alert: TailwatchIncidentOpen
        # While a source cannot be read it has no gauges, and an alert that was firing stays so.
        expr: |
          max by (source, severity) (tailwatch_open_incidents{severity!="notice"}) > 0
          or max by (source, severity) (ALERTS{alertname="TailwatchIncidentOpen"})
            unless on (source) tailwatch_open_incidents
            and on () (tailwatch_redis_up == 0 or tailwatch_source_unreachable == 1)
        # A restart of the service must not page a second time for the same incident.
        keep_firing_for: 2m
        annotations:
          summary: "{{ $labels.source }} has open incidents ({{ $labels.severity }}): {{ $value }}"
          description: Tailwatch's own page says what to do. Acknowledging the incidents ends this alert.

      - alert: TailwatchFaultOpen
        expr: |
          max by (source, cause) (tailwatch_open_faults) > 0
          or max by (source, cause) (ALERTS{alertname="TailwatchFaultOpen"})
            unless on (source) tailwatch_open_faults
            and on () (tailwatch_redis_up == 0 or tailwatch_source_unreachable == 1)
        keep_firing_for: 2m
        labels:
          severity: info
        annotations:
          summary: "{{ $labels.source }} has open faults ({{ $labels.cause }}): {{ $value }}"
          description: Tailwatch's own page has the evidence. Acknowledging the faults ends this alert.

      - alert: TailwatchSourceSilent
        expr: time() - max by (source) (tailwatch_source_last_report_timestamp_seconds) > 15 * 60
        keep_firing_for: 2m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.source }} has sent nothing for {{ $value | humanizeDuration }}"
          description: Check the tester and its sender. Delete the source if it is retired.

      - alert: TailwatchReportIdsReused
        expr: sum by (source) (increase(tailwatch_reused_ids_total[15m])) > 0
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.source }} sends new values under old ids, and they are dropped"
          description: The tester is not being watched. Its counter may have started over.

      - alert: TailwatchNamesRunAway
        expr: sum by (source) (increase(tailwatch_runaway_names_total[15m])) > 0
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.source }} keeps making streams that are never measured again"
          description: A serial or a time may be part of its test names. Mend that, and delete the streams.

  - name: tailwatch-service
    rules:
      - alert: TailwatchDown
        expr: absent(up{job="tailwatch"} == 1)
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: No Tailwatch replica can be scraped
          description: >-
            Nothing may be watching the line. If the service runs, Prometheus's targets page says
            why the scrape fails; 401 means that its read key is wrong.

      - alert: TailwatchReplicaDown
        expr: up{job="tailwatch"} == 0 and on (job) up{job="tailwatch"} == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "The replica {{ $labels.instance }} cannot be scraped"
          description: Other replicas are up, and any of them can take its reports.

      - alert: TailwatchRedisDown
        expr: min by (job) (tailwatch_redis_up) == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: Tailwatch cannot reach Redis
          description: Reports get 503 until Redis is back. The service then recovers by itself.

      - alert: TailwatchSourceUnreachable
        expr: max by (source) (tailwatch_source_unreachable) == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.source }} cannot be read, and its reports get 503"
          description: Its shard of Redis is away, or it does not fit in memory. The service's log says which.

      - alert: TailwatchDiskFilling
        expr: tailwatch_disk_free_bytes < 4 * tailwatch_disk_reserve_bytes
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "The data folder's disk has {{ $value | humanize1024 }}B free"
          description: Reports are refused when it is nearly full. Free some space.

      - alert: TailwatchArchiveDown
        expr: tailwatch_archive_up == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} cannot use the archive"
          description: Values wait in Redis until its backlog is full. GET /v1/archive says why.

      - alert: TailwatchArchiveDropping
        expr: sum by (source) (increase(tailwatch_archive_dropped_values_total[15m])) > 0
        labels:
          severity: critical
        annotations:
          summary: "Values of {{ $labels.source }} are being left out of the archive"
          description: Its backlog is full. Bring the archive back, or raise the bound.

      - alert: TailwatchDiagnosisBacklog
        expr: max by (source) (tailwatch_diagnosis_backlog) > 1000
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value }} cases of {{ $labels.source }} await diagnosis"
          description: Faults are being confirmed late. Add a replica, or lower the source's risk.

      - alert: TailwatchReportsRefused
        expr: |
          sum by (status) (
            rate(tailwatch_requests_total{route=~"post_(measurements|capture|scan)", status=~"[45].."}[5m])
          ) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "Reports keep getting {{ $labels.status }}"
          description: >-
            Each reply says why. 429 and 503 mean overload or that Redis is away; any other 4xx
            means that a sender is at fault.

      - alert: TailwatchWebhooksFailing
        expr: |
          sum(increase(tailwatch_webhook_failures_total[5m])) > 0
          or sum(increase(tailwatch_notification_failures_total[5m])) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Webhook calls keep failing
          description: Someone is not being told of faults. The service's log says why.
