{{- if not .Values.operatorToken.existingSecret }}
{{- $kept := lookup "v1" "Secret" .Release.Namespace (include "tamarack.tokenSecret" .) }}
# It outlives the release, as do the volumes that hold its hash.
apiVersion: v1
kind: Secret
{{ include "tamarack.metadata" (dict "root" . "suffix" "-operator" "keep" true) }}
type: Opaque
data:
  token: {{ dig "data" "token" (randAlphaNum 48 | b64enc) $kept | quote }}
{{- end }}
