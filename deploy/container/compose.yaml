# The daemon, Prometheus and Grafana. Every port is published to the host's loopback alone.
name: hydrofix

x-hardened: &hardened
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  logging:
    driver: local

x-hydrofix: &hydrofix
  <<: *hardened
  build:
    context: ../..
    dockerfile: deploy/container/Dockerfile
  volumes:
    - ${SITE_DIR:?name the folder that holds site.toml}:/etc/hydrofix:ro
    - cache:/var/cache/hydrofix
    - journal:/var/lib/hydrofix

services:
  hydrofix:
    <<: *hydrofix
    ports: ["127.0.0.1:5556:5556", "127.0.0.1:9464:9464"]

  # A simulated feed, on the daemon's own loopback.
  feed:
    <<: *hydrofix
    profiles: [simulated]
    network_mode: service:hydrofix
    entrypoint: [hydrofix-sim, stream, /etc/hydrofix/site.toml]
    command: []

  prometheus:
    <<: *hardened
    image: prom/prometheus:v2.53.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ../prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
      - ./targets.yml:/etc/prometheus/targets.yml:ro
      - prometheus:/prometheus

  grafana:
    <<: *hardened
    image: grafana/grafana:11.1.0
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?choose a password for the admin of Grafana}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/hydrofix.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    volumes:
      - ../grafana/datasource.yml:/etc/grafana/provisioning/datasources/hydrofix.yml:ro
      - ../grafana/provider.yml:/etc/grafana/provisioning/dashboards/hydrofix.yml:ro
      - ../grafana/dashboard.json:/etc/grafana/dashboards/hydrofix.json:ro
      - grafana:/var/lib/grafana

volumes:
  cache:
  journal:
  prometheus:
  grafana:
