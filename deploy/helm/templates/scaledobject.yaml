{{- if .Values.keda.enabled }}
{{- if or (lt (int .Values.replicas) 1) (gt (int .Values.replicas) (int .Values.keda.maxReplicas)) }}
  {{- fail "With KEDA, `replicas` must be from 1 to keda.maxReplicas: with no worker, nobody notices a silent sensor." }}
{{- end }}
{{- $trigger := dict
  "bootstrapServers" .Values.brokers
  "consumerGroup" (get (.Values.config | default dict) "group" | default "tailwatch")
  "lagThreshold" (int64 .Values.keda.lagThreshold | toString)
}}
{{- $config := include "tailwatch.config" . | fromYaml }}
{{- $inputs := $config.inputs }}
{{- $joins := or $config.assets $config.peers }}
{{- range $config.rules }}
  {{- $joins = or $joins .peers }}
{{- end }}
{{- $topic := first $inputs }}
{{- if kindIs "map" $topic }}
  {{- $topic = $topic.topic }}
{{- end }}
{{- if and (not $joins) (eq (len $inputs) 1) (regexMatch "^[\\w.-]+$" (toString $topic)) }}
  {{- $_ := set $trigger "topic" (toString $topic) }}
{{- else }}
  {{- /* KEDA then sums every topic that the group has an offset for, even one that is no longer read. */}}
  {{- $_ := set $trigger "excludePersistentLag" "true" }}
{{- end }}
{{- $trigger = mergeOverwrite $trigger (.Values.keda.metadata | default dict) }}
{{- if contains "${" (print $trigger.bootstrapServers $trigger.consumerGroup) }}
  {{- fail "KEDA cannot read a ${VARIABLE}. Give bootstrapServers and consumerGroup in keda.metadata." }}
{{- end }}
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: {{ include "tailwatch.name" . }}
  labels:
    {{- include "tailwatch.labels" . | nindent 4 }}
spec:
  scaleTargetRef:
    apiVersion: apps/v1
    kind: {{ include "tailwatch.kind" . }}
    name: {{ include "tailwatch.name" . }}
  minReplicaCount: {{ .Values.replicas }}
  maxReplicaCount: {{ .Values.keda.maxReplicas }}
  advanced:
    horizontalPodAutoscalerConfig:
      {{- /* Every rebalance makes some lag, which must not start the next one. */}}
      behavior:
        scaleUp:
          stabilizationWindowSeconds: 120
        scaleDown:
          stabilizationWindowSeconds: 900
  triggers:
    - type: kafka
      metadata:
        {{- toYaml $trigger | nindent 8 }}
      {{- with .Values.keda.triggerAuthentication }}
      authenticationRef:
        name: {{ quote . }}
      {{- end }}
{{- end }}
