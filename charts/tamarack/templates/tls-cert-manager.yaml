{{- if eq .Values.tls.source "cert-manager" }}
{{- $name := include "tamarack.name" . }}
# Whatever the nodes' authority signs can act as a peer, so it is not one that others share.
apiVersion: cert-manager.io/v1
kind: Issuer
{{ include "tamarack.metadata" (dict "root" . "suffix" "-self") }}
spec:
  selfSigned: {}
---
apiVersion: cert-manager.io/v1
kind: Certificate
{{ include "tamarack.metadata" (dict "root" . "suffix" "-authority") }}
spec:
  secretName: {{ $name }}-authority
  isCA: true
  commonName: {{ $name }} authority
  duration: 87600h
  # With a new key, nodes that had reloaded would not trust those that had not.
  privateKey: {algorithm: ECDSA, size: 256, rotationPolicy: Never}
  issuerRef: {kind: Issuer, name: {{ $name }}-self}
---
apiVersion: cert-manager.io/v1
kind: Issuer
{{ include "tamarack.metadata" (dict "root" . "suffix" "-authority") }}
spec:
  ca: {secretName: {{ $name }}-authority}
---
apiVersion: cert-manager.io/v1
kind: Certificate
{{ include "tamarack.metadata" (dict "root" .) }}
spec:
  secretName: {{ include "tamarack.peerSecret" . }}
  commonName: {{ $name }}
  dnsNames: {{ include "tamarack.hosts" . }}
  {{- with .Values.tls.ipAddresses }}
  ipAddresses: {{ toJson . }}
  {{- end }}
  duration: {{ mul .Values.tls.days 24 }}h
  usages: [digital signature, server auth, client auth]
  privateKey: {algorithm: ECDSA, size: 256, rotationPolicy: Always}
  issuerRef: {kind: Issuer, name: {{ $name }}-authority}
{{- end }}
