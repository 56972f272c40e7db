{{- if .Values.backup.enabled }}
{{- $backup := .Values.backup }}
{{- if not $backup.storage.existingClaim }}
apiVersion: v1
kind: PersistentVolumeClaim
{{ include "tamarack.metadata" (dict "root" . "suffix" "-backup" "keep" true) }}
spec: {{- include "tamarack.claimSpec" $backup.storage | nindent 2 }}
---
{{- end }}
apiVersion: batch/v1
kind: CronJob
{{ include "tamarack.metadata" (dict "root" . "suffix" "-backup") }}
spec:
  schedule: {{ quote $backup.schedule }}
  suspend: {{ or .Values.stopped (not (empty .Values.restore.claim)) }}
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 2
      template:
        metadata:
          labels:
            {{- include "tamarack.release" . | nindent 12 }}
            app.kubernetes.io/component: backup
        spec:
          {{- include "tamarack.pod" . | nindent 10 }}
          restartPolicy: Never
          {{ ternary "initContainers" "containers" $backup.verify }}:
            - name: copy
              {{- include "tamarack.container" . | nindent 14 }}
              args: [cluster, backup, /backup/{{ $backup.folder }}, --timeout=60]
              env: {{- include "tamarack.clientEnv" . | nindent 16 }}
              resources: {{- toYaml .Values.jobResources | nindent 16 }}
              volumeMounts:
                - {name: backup, mountPath: /backup}
                - {name: access, mountPath: /etc/tamarack/access, readOnly: true}
          {{- if $backup.verify }}
          containers:
            - name: verify
              {{- include "tamarack.container" . | nindent 14 }}
              args: [audit, verify, /backup/{{ $backup.folder }}]
              resources: {{- toYaml .Values.jobResources | nindent 16 }}
              volumeMounts:
                - {name: backup, mountPath: /backup, readOnly: true}
          {{- end }}
          volumes:
            - name: backup
              persistentVolumeClaim:
                claimName: {{ $backup.storage.existingClaim | default (printf "%s-backup" (include "tamarack.name" .)) }}
            {{- include "tamarack.accessVolume" (dict "root" . "token" $backup.tokenSecret) | nindent 12 }}
{{- end }}
