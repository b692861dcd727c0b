{{/* Short enough for the suffixes that a StatefulSet adds to labels. */}}
{{- define "tailwatch.name" -}}
{{- ternary .Release.Name (printf "%s-tailwatch" .Release.Name) (contains "tailwatch" .Release.Name) | trunc 52 | trimSuffix "-" }}
{{- end }}

{{/* The Prometheus job, which no other release shares. */}}
{{- define "tailwatch.job" -}}
{{ .Release.Namespace }}/{{ include "tailwatch.name" . }}
{{- end }}

{{- define "tailwatch.selector" -}}
app.kubernetes.io/name: tailwatch
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "tailwatch.labels" -}}
{{ include "tailwatch.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
{{- end }}

{{/* --set makes a number of a tag that is all digits. */}}
{{- define "tailwatch.tag" -}}
{{- if kindIs "invalid" .Values.image.tag | or (kindIs "string" .Values.image.tag) }}
  {{- .Values.image.tag | default .Chart.AppVersion }}
{{- else }}
  {{- int64 .Values.image.tag }}
{{- end }}
{{- end }}

{{- define "tailwatch.kind" -}}
{{ ternary "StatefulSet" "Deployment" .Values.staticMembership.enabled }}
{{- end }}

{{/* An upgrade keeps the count that KEDA chose. With no count at all, Kubernetes would fall to one worker. */}}
{{- define "tailwatch.replicas" -}}
{{- $running := dict }}
{{- if .Values.keda.enabled }}
  {{- $running = lookup "apps/v1" (include "tailwatch.kind" .) .Release.Namespace (include "tailwatch.name" .) }}
{{- end }}
{{- dig "spec" "replicas" 0 $running | default .Values.replicas }}
{{- end }}

{{/* The config file: .Values.config, and what other values add to it. */}}
{{- define "tailwatch.config" -}}
{{- $config := deepCopy (.Values.config | default dict) }}
{{- $kafka := $config.kafka | default dict }}
{{- if or (hasKey $kafka "bootstrap.servers") (hasKey $kafka "metadata.broker.list") }}
  {{- fail "Name the brokers in `brokers`, not in config.kafka." }}
{{- end }}
{{- if hasKey $kafka "group.instance.id" }}
  {{- fail "Workers would share one group.instance.id. Set staticMembership.enabled instead." }}
{{- end }}
{{- $_ := set $kafka "bootstrap.servers" .Values.brokers }}
{{- if .Values.staticMembership.enabled }}
  {{- $_ := set $kafka "group.instance.id" "${POD_NAME}" }}
  {{- /* The newer protocol leaves the timeout to the broker. */}}
  {{- if ne (get $kafka "group.protocol" | lower) "consumer" }}
    {{- $kafka = merge $kafka (dict "session.timeout.ms" .Values.staticMembership.sessionTimeoutMs) }}
  {{- end }}
{{- end }}
{{- $inputs := $config.inputs | default list }}
{{- range .Values.topics }}
  {{- $inputs = append $inputs (dict "topic" .) }}
{{- end }}
{{- if not $inputs }}
  {{- fail "There is no topic to read. Set `topics`, or config.inputs." }}
{{- end }}
{{- set (set $config "kafka" $kafka) "inputs" $inputs | toYaml }}
{{- end }}

{{/* The rules of a NetworkPolicy, given `from` and `egress`. */}}
{{- define "tailwatch.traffic" -}}
policyTypes: [Ingress{{ if .egress }}, Egress{{ end }}]
{{- /* A rule with no peers would admit everyone. */}}
{{- with .from }}
ingress:
  - ports:
      - port: http
    from:
      {{- toYaml . | nindent 6 }}
{{- end }}
{{- with .egress }}
egress:
  - ports:
      - {port: 53, protocol: UDP}
      - {port: 53, protocol: TCP}
  {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}
