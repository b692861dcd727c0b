{{/* What the Deployment and the StatefulSet share of their spec. */}}
{{- define "tailwatch.workers" -}}
replicas: {{ include "tailwatch.replicas" . }}
selector:
  matchLabels:
    {{- include "tailwatch.selector" . | nindent 4 }}
template:
  metadata:
    labels:
      {{- merge (include "tailwatch.labels" . | fromYaml) (.Values.podLabels | default dict) | toYaml | nindent 6 }}
    annotations:
      {{- /* A rollout applies the settings that a reload cannot, and stops at a bad config. */}}
      checksum/config: {{ include "tailwatch.config" . | sha256sum | quote }}
      {{- with .Values.podAnnotations }}
      {{- toYaml . | nindent 6 }}
      {{- end }}
  spec:
    automountServiceAccountToken: false
    enableServiceLinks: false
    terminationGracePeriodSeconds: {{ .Values.terminationGracePeriodSeconds }}
    securityContext:
      {{- toYaml .Values.podSecurityContext | nindent 6 }}
    {{- range $field, $value := pick .Values "serviceAccountName" "nodeSelector" "tolerations" "affinity" }}
    {{- if $value }}
    {{- dict $field $value | toYaml | nindent 4 }}
    {{- end }}
    {{- end }}
    {{- with .Values.image.pullSecrets }}
    imagePullSecrets:
      {{- range . }}
      - name: {{ quote . }}
      {{- end }}
    {{- end }}
    containers:
      - {{ include "tailwatch.container" . | indent 8 | trim }}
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

{{- define "tailwatch.container" -}}
name: tailwatch
image: {{ printf "%s:%s" .Values.image.repository (include "tailwatch.tag" .) | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
args:
  - run
  - --config=/etc/tailwatch/config/config.yaml
  - {{ printf "--host=%s" .Values.listen.host | quote }}
  - --port={{ .Values.listen.port }}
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
securityContext:
  {{- toYaml .Values.securityContext | nindent 2 }}
terminationMessagePolicy: FallbackToLogsOnError
volumeMounts:
  - {name: config, mountPath: /etc/tailwatch/config, readOnly: true}
  - {name: tmp, mountPath: /tmp}
  {{- range $folder, $_ := .Values.secretFiles }}
  - {name: secret-{{ $folder }}, mountPath: /etc/tailwatch/secrets/{{ $folder }}, readOnly: true}
  {{- end }}
{{- end }}
