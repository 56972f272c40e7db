{{- if .Values.networkPolicy.enabled }}
{{- $policy := .Values.networkPolicy }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
{{ include "tamarack.metadata" (dict "root" .) }}
spec:
  podSelector:
    matchLabels: {{- include "tamarack.nodes" . | nindent 6 }}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{port: 7403}]
      from:
        - podSelector:
            matchLabels: {{- include "tamarack.nodes" . | nindent 14 }}
    - ports: [{port: 7400}]
      {{- with $policy.clients }}
      from:
        - podSelector:
            matchLabels: {{- include "tamarack.release" $ | nindent 14 }}
        {{- toYaml . | nindent 8 }}
      {{- end }}
    {{- with $policy.monitoring }}
    - ports: [{port: 7480}]
      from: {{- toYaml . | nindent 8 }}
    {{- end }}
  egress:
    # A policy sees the port of the pod behind a Service, which for OpenShift's DNS is 5353.
    - ports:
        {{- range list 53 5353 }}
        - {port: {{ . }}, protocol: UDP}
        - {port: {{ . }}, protocol: TCP}
        {{- end }}
    - ports: [{port: 7400}, {port: 7403}]
      to:
        - podSelector:
            matchLabels: {{- include "tamarack.nodes" . | nindent 14 }}
    {{- with .Values.telemetry.otlpEndpoint }}
    - ports: [{port: {{ regexFind "[0-9]+$" . }}}]
    {{- end }}
    {{- with $policy.egress }}{{ toYaml . | nindent 4 }}{{ end }}
{{- end }}
