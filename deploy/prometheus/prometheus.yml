# prometheus --config.file deploy/prometheus/prometheus.yml
# To scrape another host, set metrics.listen there to an address that this one reaches.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: fwd
    static_configs:
      - targets: ["127.0.0.1:9363"]
