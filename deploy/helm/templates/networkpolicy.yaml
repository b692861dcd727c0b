{{- if .Values.networkPolicy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ include "tailwatch.name" . }}
  labels:
    {{- include "tailwatch.labels" . | nindent 4 }}
spec:
  podSelector:
    matchLabels:
      {{- include "tailwatch.selector" . | nindent 6 }}
  {{- include "tailwatch.traffic" .Values.networkPolicy | nindent 2 }}
{{- end }}
