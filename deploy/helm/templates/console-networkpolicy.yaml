{{- if and .Values.console.enabled .Values.networkPolicy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ include "tailwatch.name" . }}-console
  labels:
    {{- include "tailwatch.consoleLabels" . | nindent 4 }}
spec:
  podSelector:
    matchLabels:
      {{- include "tailwatch.consoleSelector" . | nindent 6 }}
  {{- include "tailwatch.traffic" (dict "from" .Values.console.from "egress" .Values.networkPolicy.egress) | nindent 2 }}
{{- end }}
