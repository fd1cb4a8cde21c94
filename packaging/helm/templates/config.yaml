apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ .Release.Name }}
  labels: {{- include "rolefob.labels" . | nindent 4 }}
data:
  idp.xml: {{ .Values.metadata | toJson }}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ .Release.Name }}
  labels: {{- include "rolefob.labels" . | nindent 4 }}
  annotations: {{ .Values.serviceAccountAnnotations | toJson }}
automountServiceAccountToken: false
