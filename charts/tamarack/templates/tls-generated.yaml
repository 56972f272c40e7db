{{- if eq .Values.tls.source "generated" }}
{{- $name := include "tamarack.name" . }}
{{- $hosts := include "tamarack.hosts" . | fromJsonArray }}

{{- $authority := dict }}
{{- with lookup "v1" "Secret" .Release.Namespace (printf "%s-authority" $name) }}
{{- $authority = buildCustomCert (index .data "tls.crt") (index .data "tls.key") }}
{{- else }}
{{- $authority = genCA (printf "%s authority" $name) 3650 }}
{{- end }}

{{- /* The nodes' certificate is kept until something that it was made from changes. */}}
{{- $madeFrom := list $authority.Cert $hosts .Values.tls.ipAddresses .Values.tls.days .Values.tls.serial | toJson | sha256sum }}
{{- $kept := lookup "v1" "Secret" .Release.Namespace (include "tamarack.peerSecret" .) }}
{{- $data := $kept.data }}
{{- if ne $madeFrom (dig "metadata" "annotations" "tamarack/made-from" "" $kept) }}
{{- $new := genSignedCert $name .Values.tls.ipAddresses $hosts (int .Values.tls.days) $authority }}
{{- $data = dict "tls.crt" (b64enc $new.Cert) "tls.key" (b64enc $new.Key) "ca.crt" (b64enc $authority.Cert) }}
{{- end }}
# No pod mounts this.
apiVersion: v1
kind: Secret
{{ include "tamarack.metadata" (dict "root" . "suffix" "-authority" "keep" true) }}
type: kubernetes.io/tls
data:
  tls.crt: {{ b64enc $authority.Cert }}
  tls.key: {{ b64enc $authority.Key }}
---
apiVersion: v1
kind: Secret
{{ include "tamarack.metadata" (dict "root" . "suffix" "-tls" "annotations" (dict "tamarack/made-from" $madeFrom)) }}
type: kubernetes.io/tls
data: {{- toYaml $data | nindent 2 }}
{{- end }}
