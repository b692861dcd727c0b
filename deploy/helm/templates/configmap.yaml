apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "tailwatch.name" . }}
  labels:
    {{- include "tailwatch.labels" . | nindent 4 }}
data:
  config.yaml: |
    {{- include "tailwatch.config" . | nindent 4 }}
