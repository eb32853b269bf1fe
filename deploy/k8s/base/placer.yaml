apiVersion: apps/v1
kind: Deployment
metadata:
  name: foresite-placer
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: foresite-placer}
  template:
    metadata:
      labels: {app.kubernetes.io/name: foresite-placer}
    spec:
      containers:
        - name: foresite
          args: [placer, "--listen=0.0.0.0:8080"]
          resources:
            requests: {cpu: 500m, memory: 2Gi}
            limits: {memory: 2560Mi}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: foresite-placer
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: foresite-placer}
