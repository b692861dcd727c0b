apiVersion: 1
datasources:
  - name: Tailwatch Prometheus
    uid: tailwatch-prometheus
    type: prometheus
    access: proxy
    url: $TAILWATCH_PROMETHEUS_URL
    jsonData:
      timeInterval: $TAILWATCH_SCRAPE_INTERVAL
