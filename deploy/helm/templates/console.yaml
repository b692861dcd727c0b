{{- if .Values.console.enabled }}
{{- if not (.Values.config | default dict).incidents_topic }}
  {{- fail "The console shows incidents. Set config.incidents_topic." }}
{{- end }}
{{- if not (or .Values.console.token .Values.console.viewerToken .Values.console.trustedProxies) }}
  {{- fail "Anybody could close incidents. Set console.token, or console.trustedProxies." }}
{{- end }}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "tailwatch.name" . }}-console
  labels:
    {{- include "tailwatch.consoleLabels" . | nindent 4 }}
spec:
  replicas: {{ .Values.console.replicas }}
  selector:
    matchLabels:
      {{- include "tailwatch.consoleSelector" . | nindent 6 }}
  template:
    {{- include "tailwatch.pod" (dict "root" . "labels" "tailwatch.consoleLabels" "container" "tailwatch.console") | nindent 4 }}
{{- end }}
