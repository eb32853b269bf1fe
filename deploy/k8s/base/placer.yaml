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
          env:
            - name: FORESITE_NATS_PASSWORD
              valueFrom:
                secretKeyRef: {name: foresite, key: FORESITE_NATS_PASSWORD, optional: true}
            - name: FORESITE_NATS_TOKEN
              valueFrom:
                secretKeyRef: {name: foresite, key: FORESITE_NATS_TOKEN, optional: true}
          resources:
            requests: {cpu: 500m, memory: 2Gi}
            limits: {memory: 2560Mi}
      volumes:
        - name: foresite-secrets
          secret:
            secretName: foresite
            optional: true
            items:
              - {key: FORESITE_KAFKA_PASSWORD, path: FORESITE_KAFKA_PASSWORD}
              - {key: FORESITE_NATS_PASSWORD, path: FORESITE_NATS_PASSWORD}
              - {key: FORESITE_NATS_TOKEN, path: FORESITE_NATS_TOKEN}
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
