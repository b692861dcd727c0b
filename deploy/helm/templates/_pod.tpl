{{/* What the Deployment and the StatefulSet share of their spec. */}}
{{- define "tailwatch.workers" -}}
replicas: {{ include "tailwatch.replicas" . }}
selector:
  matchLabels:
    {{- include "tailwatch.selector" . | nindent 4 }}
template:
  {{- include "tailwatch.pod" (dict "root" . "labels" "tailwatch.labels" "container" "tailwatch.container") | nindent 2 }}
{{- end }}

{{/* A worker's or the console's. It takes the root, and the names of the templates for its labels and its container. */}}
{{- define "tailwatch.pod" -}}
{{- with .root -}}
metadata:
  labels:
    {{- merge (include $.labels . | fromYaml) (.Values.podLabels | default dict) | toYaml | nindent 4 }}
  annotations:
    {{- /* A rollout applies the settings that a reload cannot, and stops at a bad config. */}}
    checksum/config: {{ include "tailwatch.config" . | sha256sum | quote }}
    {{- with .Values.podAnnotations }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  automountServiceAccountToken: false
  enableServiceLinks: false
  terminationGracePeriodSeconds: {{ .Values.terminationGracePeriodSeconds }}
  securityContext:
    {{- toYaml .Values.podSecurityContext | nindent 4 }}
  {{- range $field, $value := pick .Values "serviceAccountName" "nodeSelector" "tolerations" "affinity" }}
  {{- if $value }}
  {{- dict $field $value | toYaml | nindent 2 }}
  {{- end }}
  {{- end }}
  {{- with .Values.image.pullSecrets }}
  imagePullSecrets:
    {{- range . }}
    - name: {{ quote . }}
    {{- end }}
  {{- end }}
  containers:
    - {{ include $.container . | indent 6 | trim }}
  volumes:
    - name: config
      configMap:
        name: {{ include "tailwatch.name" . }}
    - name: tmp
      emptyDir:
        sizeLimit: 256Mi
    {{- range $folder, $secret := .Values.secretFiles }}
    - name: secret-{{ $folder }}
      secret:
        secretName: {{ quote $secret }}
        defaultMode: 288  # 0440
    {{- end }}
{{- end }}
{{- end }}

{{- define "tailwatch.container" -}}
{{ include "tailwatch.program" . }}
args:
  - run
  - --config=/etc/tailwatch/config/config.yaml
  - {{ printf "--host=%s" .Values.listen.host | quote }}
  - --port={{ .Values.listen.port }}
ports:
  - name: http
    containerPort: {{ .Values.listen.port }}
{{- /* Not /readyz: a restart cures neither a broker outage nor a long restore. */}}
startupProbe:
  httpGet: {path: /healthz, port: http}
  periodSeconds: 2
  timeoutSeconds: 5
  failureThreshold: 90
livenessProbe:
  httpGet: {path: /healthz, port: http}
  periodSeconds: 20
  timeoutSeconds: 5
  failureThreshold: 6
readinessProbe:
  httpGet: {path: /readyz, port: http}
  periodSeconds: 5
  timeoutSeconds: 5
  failureThreshold: 3
resources:
  {{- toYaml .Values.resources | nindent 2 }}
{{- end }}

{{/* What every container shares. It ends inside `env`, to which a caller may add. */}}
{{- define "tailwatch.program" -}}
name: tailwatch
image: {{ printf "%s:%s" .Values.image.repository (include "tailwatch.tag" .) | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
securityContext:
  {{- toYaml .Values.securityContext | nindent 2 }}
terminationMessagePolicy: FallbackToLogsOnError
volumeMounts:
  - {name: config, mountPath: /etc/tailwatch/config, readOnly: true}
  - {name: tmp, mountPath: /tmp}
  {{- range $folder, $_ := .Values.secretFiles }}
  - {name: secret-{{ $folder }}, mountPath: /etc/tailwatch/secrets/{{ $folder }}, readOnly: true}
  {{- end }}
env:
  - name: POD_NAME
    valueFrom:
      fieldRef:
        fieldPath: metadata.name
  {{- range $name, $value := .Values.env }}
  - name: {{ quote $name }}
    value: {{ quote $value }}
  {{- end }}
  {{- range $name, $source := .Values.secretEnv }}
  - name: {{ quote $name }}
    valueFrom:
      secretKeyRef:
        {{- toYaml $source | nindent 8 }}
  {{- end }}
{{- end }}
