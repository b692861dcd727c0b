{{- if .Values.prometheusRule.enabled }}
{{- if not .Values.serviceMonitor.enabled }}
  {{- fail "The rules read the job that the ServiceMonitor names. Set serviceMonitor.enabled too." }}
{{- end }}
{{- $job := printf "job=%q" (include "tailwatch.job" .) }}
{{- $docs := trimSuffix "/" .Values.prometheusRule.docsUrl }}
{{- $rules := .Files.Get "files/rules.yaml" | fromYaml }}
{{- range $rules.groups }}
  {{- range .rules }}
    {{- $_ := set . "expr" (replace "job=\"tailwatch\"" $job .expr) }}
    {{- $_ := set .labels "namespace" $.Release.Namespace }}
    {{- if eq .alert "TailwatchOutlier" }}
      {{- $_ := set .labels "severity" ($.Values.prometheusRule.outlierSeverity | default "notice") }}
    {{- end }}
    {{- if and $.Values.console.url (contains "$labels.key" .annotations.summary) }}
      {{- $machine := "/?view=machine&key={{ $labels.key | urlquery }}&topic={{ $labels.topic }}" }}
      {{- $_ := set .annotations "console_url" (print (trimSuffix "/" $.Values.console.url) $machine) }}
    {{- end }}
    {{- if hasPrefix "docs/" .annotations.runbook_url }}
      {{- $_ := set .annotations "runbook_url" (print $docs (trimPrefix "docs" .annotations.runbook_url)) }}
    {{- end }}
  {{- end }}
{{- end }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ include "tailwatch.name" . }}
  labels:
    {{- include "tailwatch.labels" . | nindent 4 }}
    {{- with .Values.prometheusRule.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  {{- toYaml $rules | nindent 2 }}
{{- end }}
