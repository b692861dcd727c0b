{{- if .Values.console.enabled }}
apiVersion: v1
kind: Service
metadata:
  name: {{ include "tailwatch.name" . }}-console
  labels:
    {{- include "tailwatch.consoleLabels" . | nindent 4 }}
spec:
  selector:
    {{- include "tailwatch.consoleSelector" . | nindent 4 }}
  ports:
    - name: http
      port: 80
      targetPort: http
{{- end }}
