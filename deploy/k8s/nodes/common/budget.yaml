apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: foresite-node
  labels: {app.kubernetes.io/part-of: foresite}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: foresite-node}
