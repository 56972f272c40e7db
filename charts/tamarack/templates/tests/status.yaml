# Passes once every member is ready and answers over TLS to the operator's token.
apiVersion: v1
kind: Pod
{{ include "tamarack.metadata" (dict "root" . "suffix" "-test" "annotations" (dict "helm.sh/hook" "test")) }}
spec:
  {{- include "tamarack.pod" . | nindent 2 }}
  restartPolicy: Never
  containers:
    - name: status
      {{- include "tamarack.container" . | nindent 6 }}
      args: [cluster, status, --wait, --timeout=120]
      env: {{- include "tamarack.clientEnv" . | nindent 8 }}
      resources:
        requests: {cpu: 50m, memory: 64Mi}
        limits: {memory: 256Mi}
      volumeMounts:
        - {name: access, mountPath: /etc/tamarack/access, readOnly: true}
  volumes: {{- include "tamarack.accessVolume" (dict "root" .) | nindent 4 }}
