global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # The rules and the dashboard expect this job name.
  - job_name: tailwatch
    # A file beside this one, holding a read key. A service with no keys takes any text.
    authorization:
      credentials_file: read-key
    # List each replica, never a load balancer: a counter belongs to one process.
    static_configs:
      - targets: ["tailwatch:8000"]
