# Only image.repository has to be given. The guide is docs/kubernetes.md in Tamarack's source.

image:
  repository: ""
  # The chart's appVersion if empty. A digest wins over a tag.
  tag: ""
  digest: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

# 3 or 5. Choose before installing: this does not change a running cluster's members.
replicas: 3
# Stops every node and keeps its volume.
stopped: false
# Lets an upgrade go ahead although it may take down a second pod while one is not ready.
upgradeWhileUnready: false
fullnameOverride: ""
clusterDomain: cluster.local
# Listen on IPv6 as well as IPv4.
ipv6: false

# Used once, when the cluster is founded. Afterwards, use `tamarack market`.
market:
  # wall, shifted (open as soon as it is founded) or manual.
  clock: wall
  # As on a scenario's `rules` line, such as "edition=2017".
  rules: ""
  # Rows with the columns of docs/listings.md, or a whole file: --set-file market.listings=FILE
  #   - {symbol: MAPLE, previous_close: "25.00", long_life: true}
  listings: []
  calendar:
    holidays: [] # "2026-12-25"
    earlyCloses: [] # "2026-12-24T13:00"
    alwaysOpen: false

# More flags of `tamarack serve`, such as {election-timeout-ms: 500}.
settings: {}

tls:
  # generated: made at the first install and kept. It needs Helm to see the cluster, so a tool that
  #   only runs `helm template`, such as Argo CD, must use another source.
  # cert-manager: issued and renewed under an authority of this release's own.
  # secret: from existingSecret.
  source: generated
  # With tls.crt, tls.key and ca.crt. Any certificate that this authority signs can act as a peer.
  existingSecret: ""
  # Another Secret with those keys, to show to clients. It must cover the client Service's and the
  # pods' names too.
  clientFacingSecret: ""
  # Other names and addresses at which clients reach the exchange.
  hosts: []
  ipAddresses: []
  # How long the nodes' certificate lasts.
  days: 365
  # Change it to renew a generated certificate.
  serial: 1

operatorToken:
  # With the key `token`. If empty, a token is made at the first install and kept, as for tls.
  existingSecret: ""

service:
  type: ClusterIP
  port: 7400
  annotations: {}
  loadBalancerSourceRanges: []

storage:
  size: 50Gi
  className: ""

# There is no CPU limit, because a throttled leader misses heartbeats.
resources:
  requests: {cpu: "1", memory: 2Gi}
  limits: {memory: 2Gi}

# How long a node may take to replay its log before it is restarted.
recoverySecondsMax: 21600
terminationGracePeriodSeconds: 60

spread:
  # Leave a pod pending rather than let two share a machine.
  requireMachines: false
  # The same for zones.
  requireZones: false
nodeSelector: {}
tolerations: []
affinity: {}
priorityClassName: ""
podAnnotations: {}
podLabels: {}
# Set the three ids to null where the platform assigns them, as OpenShift does.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: {type: RuntimeDefault}

networkPolicy:
  enabled: true
  # Who may reach the client port, as a policy's `from`. Anybody if empty.
  clients: []
  # Who may read the metrics, which betray hidden orders. Nobody if empty.
  monitoring:
    - namespaceSelector:
        matchLabels: {kubernetes.io/metadata.name: monitoring}
  # Rules beyond those for DNS, peers and the collector's port.
  egress: []

telemetry:
  logFormat: json
  # Such as "warn,tamarack=debug".
  logFilter: ""
  # A collector's gRPC endpoint, such as http://collector.monitoring:4317.
  otlpEndpoint: ""
  # The share of requests that are traced when their callers have not decided.
  traceRatio: 0.001
# For other OTEL_ variables, and files that they name.
extraEnv: []
extraVolumes: []
extraVolumeMounts: []

# The first two need the Prometheus Operator. Their labels are what your Prometheus selects by.
serviceMonitor:
  enabled: false
  interval: 15s
  labels: {}
prometheusRule:
  enabled: false
  labels: {}
  # Where your copy of docs/monitoring.md is published.
  runbookUrl: ""
grafanaDashboard:
  enabled: false
  labels: {grafana_dashboard: "1"}

backup:
  enabled: false
  schedule: "*/15 * * * *"
  # Replay the whole copy after each run.
  verify: false
  # The folder on the volume. Choose a new one after a restore.
  folder: journal
  # An auditor's token, under the key `token`. The first operator's if empty.
  tokenSecret: ""
  storage:
    # If empty, a volume is made and kept.
    existingClaim: ""
    size: 100Gi
    className: ""

# While a claim is named, no node runs, and a Job fills pod 0's volume from it.
restore:
  claim: ""
  folder: journal
  # The last journal entry to keep. All if 0.
  toEntry: 0
  # The claim is the last surviving node's, and what only the others had is given up.
  acceptDataLoss: false

# For backing up and restoring. A replay needs as much memory as a node.
jobResources:
  requests: {cpu: 250m, memory: 512Mi}
  limits: {memory: 2Gi}
