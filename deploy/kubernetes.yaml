# Made from the chart by deploy/generate.py.
# In your own copy, change the image, bootstrap.servers and the topic.
---
# Source: tailwatch/templates/poddisruptionbudget.yaml
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tailwatch
  labels:
    app.kubernetes.io/name: tailwatch
    app.kubernetes.io/instance: "tailwatch"
    app.kubernetes.io/version: "0.1.0"
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: tailwatch
      app.kubernetes.io/instance: "tailwatch"

---
# Source: tailwatch/templates/configmap.yaml
apiVersion: v1
kind: ConfigMap
metadata:
  name: tailwatch
  labels:
    app.kubernetes.io/name: tailwatch
    app.kubernetes.io/instance: "tailwatch"
    app.kubernetes.io/version: "0.1.0"
data:
  config.yaml: |
    inputs:
    - topic: sensors
    kafka:
      bootstrap.servers: kafka:9092
    max_series: 50000

---
# Source: tailwatch/templates/service.yaml
apiVersion: v1
kind: Service
metadata:
  name: tailwatch
  labels:
    app.kubernetes.io/name: tailwatch
    app.kubernetes.io/instance: "tailwatch"
    app.kubernetes.io/version: "0.1.0"
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: tailwatch
    app.kubernetes.io/instance: "tailwatch"
  ports:
    - name: http
      port: 8000
      targetPort: http

---
# Source: tailwatch/templates/deployment.yaml
apiVersion: apps/v1
kind: Deployment
metadata:
  name: tailwatch
  labels:
    app.kubernetes.io/name: tailwatch
    app.kubernetes.io/instance: "tailwatch"
    app.kubernetes.io/version: "0.1.0"
spec:
  strategy:
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: tailwatch
      app.kubernetes.io/instance: "tailwatch"
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: tailwatch
        app.kubernetes.io/name: tailwatch
        app.kubernetes.io/version: 0.1.0
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 120
      securityContext:
        fsGroup: 65532
        runAsGroup: 65532
        runAsNonRoot: true
        runAsUser: 65532
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: tailwatch
          image: "registry.example.com/tailwatch:0.1.0"
          imagePullPolicy: IfNotPresent
          securityContext:
            allowPrivilegeEscalation: false
            capabilities:
              drop:
              - ALL
            readOnlyRootFilesystem: true
          terminationMessagePolicy: FallbackToLogsOnError
          volumeMounts:
            - {name: config, mountPath: /etc/tailwatch/config, readOnly: true}
            - {name: tmp, mountPath: /tmp}
          env:
            - name: POD_NAME
              valueFrom:
                fieldRef:
                  fieldPath: metadata.name
          args:
            - run
            - --config=/etc/tailwatch/config/config.yaml
            - "--host=0.0.0.0"
            - --port=8000
          ports:
            - name: http
              containerPort: 8000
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
            limits:
              memory: 1Gi
            requests:
              cpu: 500m
              memory: 1Gi
      volumes:
        - name: config
          configMap:
            name: tailwatch
        - name: tmp
          emptyDir:
            sizeLimit: 256Mi
