# Three nodes to try things on: open now, with sample symbols, and with no TLS or tokens.
#   docker compose -f ops/deploy/compose.yaml up

x-listings: &listings ../cli/src/sample-listings.csv:/etc/tamarack/listings.csv:ro
x-node: &node
  image: ${IMAGE:-tamarack}
  build: {context: ../.., dockerfile: ops/deploy/Dockerfile}
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    TAMARACK_DATA_DIR: /data/node
    TAMARACK_LISTEN: 0.0.0.0:7400
    TAMARACK_PEER_LISTEN: 0.0.0.0:7403
    TAMARACK_HTTP_LISTEN: 0.0.0.0:7480
    TAMARACK_PEERS: node1=node1:7403,node2=node2:7403,node3=node3:7403
    TAMARACK_INSECURE: "true"
    TAMARACK_CLOCK: shifted
    TAMARACK_LISTINGS: /etc/tamarack/listings.csv

services:
  node1:
    <<: *node
    command: [serve, --name=node1, "--advertise=127.0.0.1:${PORT1:-7400}"]
    ports: ["127.0.0.1:${PORT1:-7400}:7400", "127.0.0.1:${HTTP_PORT1:-7480}:7480"]
    volumes: ["node1:/data", *listings]
  node2:
    <<: *node
    command: [serve, --name=node2, "--advertise=127.0.0.1:${PORT2:-7401}"]
    ports: ["127.0.0.1:${PORT2:-7401}:7400", "127.0.0.1:${HTTP_PORT2:-7481}:7480"]
    volumes: ["node2:/data", *listings]
  node3:
    <<: *node
    command: [serve, --name=node3, "--advertise=127.0.0.1:${PORT3:-7402}"]
    ports: ["127.0.0.1:${PORT3:-7402}:7400", "127.0.0.1:${HTTP_PORT3:-7482}:7480"]
    volumes: ["node3:/data", *listings]

volumes:
  node1:
  node2:
  node3:
