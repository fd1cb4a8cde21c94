apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ .Release.Name }}
  labels: {{- include "rolefob.labels" . | nindent 4 }}
spec:
  replicas: {{ .Values.replicas }}
  minReadySeconds: 10
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {{- include "rolefob.labels" . | nindent 6 }}
  template:
    metadata:
      labels: {{- include "rolefob.labels" . | nindent 8 }}
      annotations: {{ .Values.podAnnotations | toJson }}
    spec:
      serviceAccountName: {{ .Release.Name }}
      enableServiceLinks: false
      imagePullSecrets: {{ .Values.imagePullSecrets | toJson }}
      terminationGracePeriodSeconds: {{ .Values.terminationGracePeriodSeconds }}
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{- include "rolefob.labels" . | nindent 14 }}
      containers:
        - name: rolefobd
          image: {{ required "image is required; build it from the Dockerfile" .Values.image | quote }}
          args: [serve, --config, "env:ROLEFOB_CONFIG"]
          env:
            # It is in the pod's own spec, so a change replaces the pods. Kubernetes reads $$ as $.
            - name: ROLEFOB_CONFIG
              value: {{ include "rolefob.config" . | replace "$" "$$" | toJson }}
            - name: ROLEFOB_KEYS
              valueFrom:
                secretKeyRef: {name: {{ .Values.existingSecret | quote }}, key: ROLEFOB_KEYS}
            - name: PGPASSWORD
              valueFrom:
                secretKeyRef: {name: {{ .Values.existingSecret | quote }}, key: PGPASSWORD, optional: true}
            {{- range .Values.env }}
            - {{ toJson . }}
            {{- end }}
          ports:
            - {name: http, containerPort: 8080}
            - {name: metrics, containerPort: 9090}
          startupProbe: # a migration may take a while
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 300
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 2
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          resources: {{ .Values.resources | toJson }}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: metadata, mountPath: /etc/rolefob/metadata, readOnly: true}
            - {name: secrets, mountPath: /etc/rolefob/secrets, readOnly: true}
      volumes:
        - name: metadata
          configMap: {name: {{ .Release.Name }}}
        - name: secrets
          secret: {secretName: {{ .Values.existingSecret | quote }}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ .Release.Name }}
  labels: {{- include "rolefob.labels" . | nindent 4 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {{- include "rolefob.labels" . | nindent 6 }}
