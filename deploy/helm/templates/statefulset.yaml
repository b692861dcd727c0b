{{- if .Values.staticMembership.enabled }}
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{ include "tailwatch.name" . }}
  labels:
    {{- include "tailwatch.labels" . | nindent 4 }}
spec:
  serviceName: {{ include "tailwatch.name" . }}
  podManagementPolicy: Parallel
  {{- include "tailwatch.workers" . | nindent 2 }}
{{- end }}
