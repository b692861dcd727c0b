apiVersion: v1
kind: Service
metadata:
  name: {{ include "tailwatch.name" . }}
  labels:
    {{- include "tailwatch.labels" . | nindent 4 }}
spec:
  {{- /* Each worker answers for its own partitions, and must be scraped while it is not ready too. */}}
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    {{- include "tailwatch.selector" . | nindent 4 }}
  ports:
    - name: http
      port: {{ .Values.listen.port }}
      targetPort: http
