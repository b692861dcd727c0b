{{- if not .Values.staticMembership.enabled }}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "tailwatch.name" . }}
  labels:
    {{- include "tailwatch.labels" . | nindent 4 }}
spec:
  strategy:
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  {{- include "tailwatch.workers" . | nindent 2 }}
{{- end }}
