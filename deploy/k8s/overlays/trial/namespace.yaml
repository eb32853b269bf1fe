apiVersion: v1
kind: Namespace
metadata:
  name: foresite-trial
  labels: {pod-security.kubernetes.io/enforce: restricted}
---
# The brokers ask for no password, so only this namespace may reach them.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: brokers
spec:
  podSelector:
    matchExpressions:
      - {key: app.kubernetes.io/name, operator: In, values: [kafka, nats]}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: {}
      ports:
        - {port: client}
