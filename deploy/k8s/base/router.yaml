apiVersion: apps/v1
kind: Deployment
metadata:
  name: foresite-router
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: foresite-router}
  template:
    metadata:
      labels: {app.kubernetes.io/name: foresite-router}
    spec:
      containers:
        - name: foresite
          args: [router, "--listen=0.0.0.0:8080"]
          env:
            - name: FORESITE_TOKEN
              valueFrom:
                secretKeyRef: {name: foresite, key: FORESITE_TOKEN}
            - name: FORESITE_VIEW_TOKEN
              valueFrom:
                secretKeyRef: {name: foresite, key: FORESITE_VIEW_TOKEN, optional: true}
            - name: FORESITE_NATS_PASSWORD
              valueFrom:
                secretKeyRef: {name: foresite, key: FORESITE_NATS_PASSWORD, optional: true}
            - name: FORESITE_NATS_TOKEN
              valueFrom:
                secretKeyRef: {name: foresite, key: FORESITE_NATS_TOKEN, optional: true}
          resources:
            requests: {cpu: 250m, memory: 1Gi}
            limits: {memory: 1280Mi}
      volumes:
        - name: foresite-secrets
          secret:
            secretName: foresite
            optional: true
            items:
              - {key: FORESITE_TOKEN, path: FORESITE_TOKEN}
              - {key: FORESITE_VIEW_TOKEN, path: FORESITE_VIEW_TOKEN}
              - {key: FORESITE_KAFKA_PASSWORD, path: FORESITE_KAFKA_PASSWORD}
              - {key: FORESITE_NATS_PASSWORD, path: FORESITE_NATS_PASSWORD}
              - {key: FORESITE_NATS_TOKEN, path: FORESITE_NATS_TOKEN}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: foresite-router
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: foresite-router}
---
apiVersion: v1
kind: Service
metadata:
  name: foresite-router
spec:
  selector: {app.kubernetes.io/name: foresite-router}
  ports:
    - {name: http, port: 8080, targetPort: http}
