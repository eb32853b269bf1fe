varReference:
  - {kind: ConfigMap, path: data/topology.yaml}
