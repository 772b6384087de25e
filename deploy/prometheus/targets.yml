# The [daemon] http address of each array. Prometheus sees a change here without a restart.
- targets: ["127.0.0.1:9464"]
