{{- if .Values.restore.claim }}
{{- $restore := .Values.restore }}
{{- $name := include "tamarack.name" . }}
{{- range untilStep 1 (int .Values.replicas) 1 }}
{{- if lookup "v1" "PersistentVolumeClaim" $.Release.Namespace (printf "data-%s-%d" $name .) }}
{{- fail (printf "data-%s-%d holds the old cluster: delete the nodes' claims, or restore into a new release" $name .) }}
{{- end }}
{{- end }}
{{- if and $restore.acceptDataLoss $restore.toEntry }}
{{- fail "restore.toEntry is for a backup, not for a surviving node" }}
{{- end }}
# The StatefulSet takes this over as pod 0's.
apiVersion: v1
kind: PersistentVolumeClaim
{{ include "tamarack.metadata" (dict "root" . "name" (printf "data-%s-0" $name) "keep" true) }}
spec: {{- include "tamarack.claimSpec" .Values.storage | nindent 2 }}
---
# An init container would restore again whenever pod 0 lost its volume.
apiVersion: batch/v1
kind: Job
{{ include "tamarack.metadata" (dict "root" . "suffix" "-restore") }}
spec:
  backoffLimit: 0
  template:
    metadata:
      labels:
        {{- include "tamarack.release" . | nindent 8 }}
        app.kubernetes.io/component: restore
    spec:
      {{- include "tamarack.pod" . | nindent 6 }}
      restartPolicy: Never
      containers:
        - name: restore
          {{- include "tamarack.container" . | nindent 10 }}
          args:
            - cluster
            {{- if $restore.acceptDataLoss }}
            - recover
            - /source/node
            - --accept-data-loss
            {{- else }}
            - restore
            - /source/{{ $restore.folder }}
            {{- end }}
            {{- with $restore.toEntry }}
            - --to-entry={{ int64 . }}
            {{- end }}
            - --data-dir=/data/node
          resources: {{- toYaml .Values.jobResources | nindent 12 }}
          volumeMounts:
            - {name: source, mountPath: /source, readOnly: {{ not $restore.acceptDataLoss }}}
            - {name: data, mountPath: /data}
      volumes:
        - name: source
          persistentVolumeClaim: {claimName: {{ quote $restore.claim }}}
        - name: data
          persistentVolumeClaim: {claimName: data-{{ $name }}-0}
{{- end }}
