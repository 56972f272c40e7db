apiVersion: v1
kind: Service
{{ include "tamarack.metadata" (dict "root" . "annotations" .Values.service.annotations) }}
spec:
  type: {{ .Values.service.type }}
  {{- with .Values.service.loadBalancerSourceRanges }}
  loadBalancerSourceRanges: {{- toYaml . | nindent 4 }}
  {{- end }}
  selector: {{- include "tamarack.nodes" . | nindent 4 }}
  ports:
    # The nodes end TLS themselves, so a proxy must pass the bytes on as they are.
    - {name: clients, port: {{ .Values.service.port }}, targetPort: clients, appProtocol: tls}
---
apiVersion: v1
kind: Service
{{ include "tamarack.metadata" (dict "root" . "suffix" "-peers" "labels" (dict "app.kubernetes.io/component" "peers")) }}
spec:
  clusterIP: None
  # Peers have to find each other in order to become ready.
  publishNotReadyAddresses: true
  selector: {{- include "tamarack.nodes" . | nindent 4 }}
  ports:
    - {name: clients, port: 7400, targetPort: clients, appProtocol: tls}
    - {name: peers, port: 7403, targetPort: peers, appProtocol: tls}
    - {name: http, port: 7480, targetPort: http, appProtocol: http}
