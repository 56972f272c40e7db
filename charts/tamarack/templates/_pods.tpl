{{/* What every pod has. */}}
{{- define "tamarack.pod" -}}
automountServiceAccountToken: false
enableServiceLinks: false
securityContext: {{- toYaml .Values.podSecurityContext | nindent 2 }}
{{- with .Values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ . }}
  {{- end }}
{{- end }}
{{- with .Values.nodeSelector }}
nodeSelector: {{- toYaml . | nindent 2 }}
{{- end }}
{{- with .Values.tolerations }}
tolerations: {{- toYaml . | nindent 2 }}
{{- end }}
{{- end -}}

{{/* What every container has. */}}
{{- define "tamarack.container" -}}
{{- $image := .Values.image -}}
{{- $repository := required "name the image: --set image.repository=REGISTRY/tamarack" $image.repository -}}
{{- $tag := include "tamarack.text" ($image.tag | default .Chart.AppVersion) -}}
image: {{ ternary (printf "%s:%s" $repository $tag) (printf "%s@%s" $repository $image.digest) (empty $image.digest) | quote }}
imagePullPolicy: {{ $image.pullPolicy }}
terminationMessagePolicy: FallbackToLogsOnError
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]
{{- end -}}

{{/* What makes `tamarack` a client of this exchange. It needs the volume below at /etc/tamarack/access. */}}
{{- define "tamarack.clientEnv" -}}
- {name: TAMARACK_CLUSTER, value: {{ include "tamarack.address" . | quote }}}
- {name: TAMARACK_CA, value: /etc/tamarack/access/ca.crt}
- {name: TAMARACK_TOKEN_FILE, value: /etc/tamarack/access/token}
{{- end -}}

{{/* Takes root, and optionally token: a Secret's name. It has no private key in it. */}}
{{- define "tamarack.accessVolume" -}}
- name: access
  projected:
    defaultMode: 288 # 0440
    sources:
      - secret:
          name: {{ include "tamarack.clientFacingSecret" .root }}
          items: [{key: ca.crt, path: ca.crt}]
      - secret:
          name: {{ .token | default (include "tamarack.tokenSecret" .root) }}
          items: [{key: token, path: token}]
{{- end -}}
