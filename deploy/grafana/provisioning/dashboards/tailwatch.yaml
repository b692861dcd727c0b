apiVersion: 1
providers:
  - name: tailwatch
    type: file
    folder: Tailwatch
    options:
      path: /etc/grafana/tailwatch  # the folder that holds dashboard.json
