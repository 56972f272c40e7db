{{- $name := include "tamarack.name" . }}
{{- $domain := include "tamarack.podDomain" . }}
{{- $peers := list }}
{{- range until (int .Values.replicas) }}
{{- $peers = append $peers (printf "%s-%d=%s-%d.%s:7403" $name . $name . $domain) }}
{{- end }}
{{- if not (or .Values.stopped .Values.restore.claim .Values.upgradeWhileUnready) }}
{{- include "tamarack.checkRollout" . }}
{{- end }}
apiVersion: apps/v1
kind: StatefulSet
{{ include "tamarack.metadata" (dict "root" .) }}
spec:
  replicas: {{ if or .Values.stopped .Values.restore.claim }}0{{ else }}{{ .Values.replicas }}{{ end }}
  serviceName: {{ $name }}-peers
  # No pod is ready without a majority, so none may wait for another.
  podManagementPolicy: Parallel
  updateStrategy: {type: RollingUpdate}
  minReadySeconds: 5
  persistentVolumeClaimRetentionPolicy: {whenDeleted: Retain, whenScaled: Retain}
  selector:
    matchLabels: {{- include "tamarack.nodes" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "tamarack.nodes" . | nindent 8 }}
        {{- with .Values.podLabels }}{{ toYaml . | nindent 8 }}{{ end }}
      {{- with .Values.podAnnotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      {{- include "tamarack.pod" . | nindent 6 }}
      terminationGracePeriodSeconds: {{ .Values.terminationGracePeriodSeconds }}
      {{- with .Values.priorityClassName }}
      priorityClassName: {{ . }}
      {{- end }}
      {{- with .Values.affinity }}
      affinity: {{- toYaml . | nindent 8 }}
      {{- end }}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: DoNotSchedule
          {{- if .Values.spread.requireMachines }}
          minDomains: {{ .Values.replicas }}
          {{- end }}
          nodeTaintsPolicy: Honor
          labelSelector:
            matchLabels: {{- include "tamarack.nodes" . | nindent 14 }}
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          {{- if .Values.spread.requireZones }}
          whenUnsatisfiable: DoNotSchedule
          minDomains: 3
          {{- else }}
          whenUnsatisfiable: ScheduleAnyway
          {{- end }}
          nodeTaintsPolicy: Honor
          labelSelector:
            matchLabels: {{- include "tamarack.nodes" . | nindent 14 }}
      containers:
        - name: node
          {{- include "tamarack.container" . | nindent 10 }}
          args:
            - serve
            - --config=/etc/tamarack/market/market.toml
            - --name=$(POD_NAME)
            - --data-dir=/data/node
            - --listen={{ include "tamarack.any" . }}:7400
            - --advertise=$(POD_NAME).{{ $domain }}:7400
            - --peer-listen={{ include "tamarack.any" . }}:7403
            - --peers={{ join "," $peers }}
            - --http-listen={{ include "tamarack.any" . }}:7480
            - --operator-token-file=/etc/tamarack/access/token
            - --tls-cert=/etc/tamarack/clients/tls.crt
            - --tls-key=/etc/tamarack/clients/tls.key
            - --peer-tls-cert=/etc/tamarack/peers/tls.crt
            - --peer-tls-key=/etc/tamarack/peers/tls.key
            - --peer-tls-ca=/etc/tamarack/peers/ca.crt
            - --log-format={{ .Values.telemetry.logFormat }}
            {{- range $flag, $value := .Values.settings }}
            - {{ printf "--%s=%s" $flag (include "tamarack.text" $value) | quote }}
            {{- end }}
          env:
            - name: POD_NAME
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
            {{- include "tamarack.clientEnv" . | nindent 12 }}
            {{- with .Values.telemetry.logFilter }}
            - {name: TAMARACK_LOG, value: {{ quote . }}}
            {{- end }}
            {{- with .Values.telemetry.otlpEndpoint }}
            - {name: OTEL_EXPORTER_OTLP_ENDPOINT, value: {{ quote . }}}
            - {name: OTEL_TRACES_SAMPLER, value: parentbased_traceidratio}
            - {name: OTEL_TRACES_SAMPLER_ARG, value: {{ include "tamarack.text" $.Values.telemetry.traceRatio | quote }}}
            - name: OTEL_RESOURCE_ATTRIBUTES
              value: k8s.namespace.name={{ $.Release.Namespace }},k8s.pod.name=$(POD_NAME)
            {{- end }}
            {{- with .Values.extraEnv }}{{ toYaml . | nindent 12 }}{{ end }}
          ports:
            - {name: clients, containerPort: 7400}
            - {name: peers, containerPort: 7403}
            - {name: http, containerPort: 7480}
          startupProbe:
            httpGet: {path: /startupz, port: http}
            periodSeconds: 2
            failureThreshold: {{ div .Values.recoverySecondsMax 2 }}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
            failureThreshold: 2
          # It asks nothing of Raft: restarting a node does not bring a majority back.
          livenessProbe:
            httpGet: {path: /livez, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 3
          resources: {{- toYaml .Values.resources | nindent 12 }}
          volumeMounts:
            - {name: data, mountPath: /data}
            {{- range list "market" "access" "clients" "peers" }}
            - {name: {{ . }}, mountPath: /etc/tamarack/{{ . }}, readOnly: true}
            {{- end }}
            {{- with .Values.extraVolumeMounts }}{{ toYaml . | nindent 12 }}{{ end }}
      volumes:
        - name: market
          configMap: {name: {{ $name }}-market}
        {{- include "tamarack.accessVolume" (dict "root" .) | nindent 8 }}
        - name: clients
          secret: {secretName: {{ include "tamarack.clientFacingSecret" . }}, defaultMode: 288}
        - name: peers
          secret: {secretName: {{ include "tamarack.peerSecret" . }}, defaultMode: 288}
        {{- with .Values.extraVolumes }}{{ toYaml . | nindent 8 }}{{ end }}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec: {{- include "tamarack.claimSpec" .Values.storage | nindent 8 }}
