apiVersion: v2
name: tamarack
description: A stock exchange that runs the TSX equity rules on three replicas
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.28.0-0"
keywords: [exchange, matching-engine, raft]
annotations:
  artifacthub.io/license: MIT
