{{/* Short enough to leave room for every suffix, a CronJob's included. */}}
{{- define "tamarack.name" -}}
{{- $name := ternary .Release.Name (printf "%s-tamarack" .Release.Name) (contains "tamarack" .Release.Name) -}}
{{- .Values.fullnameOverride | default $name | replace "." "-" | trunc 45 | trimSuffix "-" -}}
{{- end -}}

{{- define "tamarack.release" -}}
app.kubernetes.io/name: tamarack
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "tamarack.nodes" -}}
{{ include "tamarack.release" . }}
app.kubernetes.io/component: node
{{- end -}}

{{/* Takes root, and optionally suffix, labels, annotations, and keep: whether it outlives the release. */}}
{{- define "tamarack.metadata" -}}
metadata:
  name: {{ .name | default (print (include "tamarack.name" .root) (.suffix | default "")) }}
  namespace: {{ .root.Release.Namespace | quote }}
  labels:
    {{- include "tamarack.release" .root | nindent 4 }}
    app.kubernetes.io/version: {{ .root.Chart.AppVersion | quote }}
    app.kubernetes.io/managed-by: {{ .root.Release.Service }}
    helm.sh/chart: {{ printf "%s-%s" .root.Chart.Name .root.Chart.Version | replace "+" "_" }}
    {{- with .labels }}{{ toYaml . | nindent 4 }}{{ end }}
  {{- if or .keep .annotations }}
  annotations:
    {{- if .keep }}
    helm.sh/resource-policy: keep
    {{- end }}
    {{- with .annotations }}{{ toYaml . | nindent 4 }}{{ end }}
  {{- end }}
{{- end -}}

{{- define "tamarack.domain" -}}
{{ .Release.Namespace }}.svc.{{ .Values.clusterDomain }}
{{- end -}}

{{- define "tamarack.podDomain" -}}
{{ include "tamarack.name" . }}-peers.{{ include "tamarack.domain" . }}
{{- end -}}

{{- define "tamarack.address" -}}
{{ include "tamarack.name" . }}.{{ include "tamarack.domain" . }}:{{ .Values.service.port }}
{{- end -}}

{{/* The names on the nodes' certificate, as JSON. localhost is for kubectl port-forward. */}}
{{- define "tamarack.hosts" -}}
{{- $name := include "tamarack.name" . -}}
{{- $short := printf "%s.%s" $name .Release.Namespace -}}
{{- $own := list (printf "*.%s" (include "tamarack.podDomain" .)) (printf "%s.%s" $name (include "tamarack.domain" .)) (printf "%s.svc" $short) $short $name "localhost" -}}
{{- concat $own .Values.tls.hosts | uniq | toJson -}}
{{- end -}}

{{- define "tamarack.peerSecret" -}}
{{- if eq .Values.tls.source "secret" -}}
{{ required "tls.source is secret, so name it in tls.existingSecret" .Values.tls.existingSecret }}
{{- else if .Values.tls.existingSecret -}}
{{ fail "tls.existingSecret is used only with tls.source=secret" }}
{{- else -}}
{{ include "tamarack.name" . }}-tls
{{- end -}}
{{- end -}}

{{- define "tamarack.clientFacingSecret" -}}
{{ .Values.tls.clientFacingSecret | default (include "tamarack.peerSecret" .) }}
{{- end -}}

{{- define "tamarack.tokenSecret" -}}
{{ .Values.operatorToken.existingSecret | default (printf "%s-operator" (include "tamarack.name" .)) }}
{{- end -}}

{{/* Helm reads numbers as floats, and would print a large one with an exponent. */}}
{{- define "tamarack.text" -}}
{{ if kindIs "string" . }}{{ . }}{{ else }}{{ toJson . }}{{ end }}
{{- end -}}

{{- define "tamarack.claimSpec" -}}
accessModes: [ReadWriteOnce]
{{- with .className }}
storageClassName: {{ . | quote }}
{{- end }}
resources:
  requests:
    storage: {{ .size }}
{{- end -}}

{{- define "tamarack.any" -}}
{{ ternary "[::]" "0.0.0.0" .Values.ipv6 }}
{{- end -}}
