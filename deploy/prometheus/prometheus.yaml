# For compose.yaml, and a start for any Prometheus without the operator. The rules expect this job name.
global:
  scrape_interval: 5s
rule_files:
  - rules.yaml
scrape_configs:
  - job_name: tailwatch
    # One target for each address behind the name, so that every worker is scraped.
    dns_sd_configs:
      - names: [tailwatch]
        type: A
        port: 8000
        refresh_interval: 5s
