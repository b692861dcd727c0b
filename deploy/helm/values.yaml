image:
  # Required. No image is published: build deploy/Dockerfile, and push it to a registry of your own.
  repository: ""
  tag: ""  # the chart's appVersion if empty
  pullPolicy: IfNotPresent
  pullSecrets: []  # names

# Required. Becomes bootstrap.servers.
brokers: ""
# Names or ^patterns, added to config.inputs. One of the two is required.
topics: []

# Tailwatch's config file: see docs/configuration.md.
config:
  max_series: 50000  # what the memory below holds

# Variables from existing Secrets, for ${NAME} in the config:
#   KAFKA_PASSWORD: {name: tailwatch, key: password}
secretEnv: {}
# Existing Secrets, each mounted at /etc/tailwatch/secrets/FOLDER:
#   FOLDER: my-cluster-cluster-ca-cert
secretFiles: {}
# Plain variables, by name.
env: {}

replicas: 1

# 450 MB, and for each series 4.5 KB and its snapshot during a restore: see docs/performance.md.
# No CPU limit, so that a worker catches up as fast as its node allows.
resources:
  requests:
    cpu: 500m
    memory: 1Gi
  limits:
    memory: 1Gi

# For a commit in flight, and then a snapshot of every series.
terminationGracePeriodSeconds: 120

# Where metrics and probes are served. In an IPv6 cluster, the host is "::".
listen:
  host: 0.0.0.0
  port: 8000

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  seccompProfile:
    type: RuntimeDefault
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]

serviceAccountName: ""
podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
affinity: {}

podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

# Runs a StatefulSet whose pods keep their partitions through a restart.
staticMembership:
  enabled: false
  sessionTimeoutMs: 60000  # how long a missing worker's partitions wait for it

# The operators' page: see docs/console.md. It needs config.incidents_topic, and a token or a sign-in proxy.
console:
  enabled: false
  replicas: 1
  token: {}  # from an existing Secret: {name: tailwatch, key: token}
  viewerToken: {}
  trustedProxies: []  # the addresses or networks that a sign-in proxy connects from
  userHeader: X-Forwarded-User
  operators: []  # patterns of the proxy's users who may act
  url: ""  # where people reach it. Each machine's alert then links there
  from: []  # the peers that may reach it, if networkPolicy is enabled
  resources:
    requests:
      cpu: 100m
      memory: 512Mi
    limits:
      memory: 1Gi

serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}  # those that your Prometheus selects

# Needs the ServiceMonitor.
prometheusRule:
  enabled: false
  labels: {}
  docsUrl: docs  # where your copy of docs/ can be read, for the runbook links
  outlierSeverity: notice  # kube-prometheus-stack inhibits `info`, and `warning` may page someone

# A ConfigMap for Grafana's sidecar.
dashboard:
  enabled: false
  labels:
    grafana_dashboard: "1"

networkPolicy:
  enabled: false
  # The peers that may reach the port.
  from:
    - namespaceSelector:
        matchLabels:
          kubernetes.io/metadata.name: monitoring
  # Egress rules for the brokers and any Schema Registry. DNS is added. If empty, egress is not restricted.
  egress: []

# Scales from `replicas` up to maxReplicas on the group's lag.
keda:
  enabled: false
  maxReplicas: 8
  lagThreshold: 100000  # messages for each worker
  triggerAuthentication: ""  # the name of an existing one
  metadata: {}  # more settings of KEDA's Kafka trigger, such as sasl and tls
