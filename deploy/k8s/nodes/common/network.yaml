apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: foresite-node
  labels: {app.kubernetes.io/part-of: foresite}
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: foresite-node}
  policyTypes: [Ingress, Egress]
  # Viewers and peers, from anywhere.
  ingress:
    - ports:
        - {port: http}
  # The origin and peers. Narrow this with `to` once you know where they are.
  egress:
    - ports:
        - {port: 80}
        - {port: 443}
        - {port: 8080}
        - {port: 8081}
