# For a Prometheus that runs in the cluster, with Tailwatch in the namespace tailwatch.
rule_files:
  - alerts.yml

scrape_configs:
  - job_name: tailwatch
    scrape_interval: 15s
    authorization:
      credentials_file: read-key
    dns_sd_configs:
      - names: [tailwatch-replicas.tailwatch.svc.cluster.local]
        type: A
        port: 8000
