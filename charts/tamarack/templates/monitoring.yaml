{{- $job := printf "%s-peers" (include "tamarack.name" .) }}
{{- if .Values.serviceMonitor.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
{{ include "tamarack.metadata" (dict "root" . "labels" .Values.serviceMonitor.labels) }}
spec:
  # This Service lists the pods that are not ready too.
  selector:
    matchLabels:
      {{- include "tamarack.release" . | nindent 6 }}
      app.kubernetes.io/component: peers
  endpoints:
    - port: http
      path: /metrics
      interval: {{ .Values.serviceMonitor.interval }}
      relabelings:
        - {action: replace, sourceLabels: [__meta_kubernetes_pod_name], targetLabel: instance}
{{- end }}
{{- if .Values.prometheusRule.enabled }}
{{- $rules := .Files.Get "files/alerts.yaml" }}
{{- $rules = replace "job=\"tamarack\"" (printf "job=%q, namespace=%q" $job .Release.Namespace) $rules }}
{{- with .Values.prometheusRule.runbookUrl }}
{{- $rules = replace "docs/monitoring.md#" (printf "%s#" .) $rules }}
{{- end }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
{{ include "tamarack.metadata" (dict "root" . "labels" .Values.prometheusRule.labels) }}
spec: {{- fromYaml $rules | toYaml | nindent 2 }}
{{- end }}
{{- if .Values.grafanaDashboard.enabled }}
---
apiVersion: v1
kind: ConfigMap
{{ include "tamarack.metadata" (dict "root" . "suffix" "-dashboard" "labels" .Values.grafanaDashboard.labels) }}
data:
  tamarack.json: {{ .Files.Get "files/dashboard.json" | quote }}
{{- end }}
