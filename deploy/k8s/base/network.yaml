# These deny all that they do not allow, since they select every pod of ours in both directions.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: foresite
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/part-of: foresite}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports:
        - {port: http}
  egress:
    - ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
    # Kafka and NATS, wherever they are. Narrow this with `to` once you know.
    - ports:
        - {port: 9092, endPort: 9096}
        - {port: 4222}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: foresite-clients
spec:
  podSelector:
    matchExpressions:
      - {key: app.kubernetes.io/name, operator: In, values: [foresite-ingest, foresite-router]}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {foresite-client: "true"}
        - podSelector:
            matchLabels: {foresite-client: "true"}
      ports:
        - {port: http}
