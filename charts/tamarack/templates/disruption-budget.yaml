apiVersion: policy/v1
kind: PodDisruptionBudget
{{ include "tamarack.metadata" (dict "root" .) }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {{- include "tamarack.nodes" . | nindent 6 }}
