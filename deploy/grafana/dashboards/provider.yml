apiVersion: 1

providers:
  - name: Tailwatch
    type: file
    options:
      path: /etc/grafana/provisioning/dashboards
