apiVersion: 1
providers:
  - name: hydrofix
    type: file
    options:
      path: /etc/grafana/dashboards
