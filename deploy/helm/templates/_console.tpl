{{/* Another name than the workers', or their Service, budget and ServiceMonitor would take the console in. */}}
{{- define "tailwatch.consoleSelector" -}}
app.kubernetes.io/name: tailwatch-console
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "tailwatch.consoleLabels" -}}
{{ include "tailwatch.consoleSelector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
{{- end }}

{{- define "tailwatch.console" -}}
{{ include "tailwatch.program" . }}
  {{- range $name, $source := dict "TOKEN" .Values.console.token "VIEWER_TOKEN" .Values.console.viewerToken }}
  {{- with $source }}
  - name: TAILWATCH_CONSOLE_{{ $name }}
    valueFrom:
      secretKeyRef:
        {{- toYaml . | nindent 8 }}
  {{- end }}
  {{- end }}
args:
  - console
  - --config=/etc/tailwatch/config/config.yaml
  - {{ printf "--host=%s" .Values.listen.host | quote }}
  - --port=8080
  - {{ printf "--user-header=%s" .Values.console.userHeader | quote }}
  {{- range .Values.console.trustedProxies }}
  - {{ printf "--trusted-proxy=%s" . | quote }}
  {{- end }}
  {{- range .Values.console.operators }}
  - {{ printf "--operator=%s" . | quote }}
  {{- end }}
ports:
  - name: http
    containerPort: 8080
{{- /* Ready without Kafka too, so that it can say that its view is stale. */}}
readinessProbe:
  httpGet: {path: /healthz, port: http}
  periodSeconds: 5
  timeoutSeconds: 5
resources:
  {{- toYaml .Values.console.resources | nindent 2 }}
{{- end }}
