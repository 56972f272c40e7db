# Values that reach most of what the defaults leave out.
image:
  repository: example.test/tamarack
  digest: sha256:0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef
  pullSecrets: [own-registry]
replicas: 5
ipv6: true
market:
  rules: edition=2017
  listings:
    - {symbol: BBD.B, previous_close: 123456.5, long_life: true}
    - {symbol: FERN, previous_close: "0.455", long_life: false, market_maker: "007", guaranteed_fill: 500}
  calendar: {holidays: ["2026-12-25"], earlyCloses: ["2026-12-24T13:00"]}
settings: {snapshot-bytes: 268435456}
tls: {source: cert-manager, hosts: [exchange.test], ipAddresses: [192.0.2.1]}
service: {type: LoadBalancer, port: 443, annotations: {a: b}, loadBalancerSourceRanges: [192.0.2.0/24]}
storage: {className: fast}
spread: {requireMachines: true, requireZones: true}
nodeSelector: {pool: exchange}
tolerations: [{key: exchange, operator: Exists}]
affinity: {nodeAffinity: {}}
priorityClassName: high
podAnnotations: {a: b}
podLabels: {a: b}
networkPolicy:
  clients: [{ipBlock: {cidr: 192.0.2.0/24}}]
  egress: [{ports: [{port: 443}]}]
telemetry: {logFilter: "warn,tamarack=debug", otlpEndpoint: "https://collector.test:4317"}
extraEnv: [{name: OTEL_EXPORTER_OTLP_CERTIFICATE, value: /collector/ca.crt}]
extraVolumes: [{name: collector, secret: {secretName: own-collector}}]
extraVolumeMounts: [{name: collector, mountPath: /collector}]
serviceMonitor: {enabled: true, labels: {release: prometheus}}
prometheusRule: {enabled: true, runbookUrl: "https://docs.test/monitoring"}
grafanaDashboard: {enabled: true}
backup: {enabled: true, verify: true, storage: {className: slow}}
