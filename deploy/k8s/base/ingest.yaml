apiVersion: apps/v1
kind: Deployment
metadata:
  name: foresite-ingest
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: foresite-ingest}
  template:
    metadata:
      labels: {app.kubernetes.io/name: foresite-ingest}
    spec:
      containers:
        - name: foresite
          args: [ingest, "--listen=0.0.0.0:8080"]
          env:
            - name: FORESITE_TOKEN
              valueFrom:
                secretKeyRef: {name: foresite, key: FORESITE_TOKEN}
            - name: FORESITE_EVENTS_TOKEN
              valueFrom:
                secretKeyRef: {name: foresite, key: FORESITE_EVENTS_TOKEN, optional: true}
          resources:
            requests: {cpu: 250m, memory: 384Mi}
            limits: {memory: 512Mi}
      volumes:
        - name: foresite-secrets
          secret:
            secretName: foresite
            optional: true
            items:
              - {key: FORESITE_TOKEN, path: FORESITE_TOKEN}
              - {key: FORESITE_EVENTS_TOKEN, path: FORESITE_EVENTS_TOKEN}
              - {key: FORESITE_KAFKA_PASSWORD, path: FORESITE_KAFKA_PASSWORD}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: foresite-ingest
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: foresite-ingest}
---
apiVersion: v1
kind: Service
metadata:
  name: foresite-ingest
spec:
  selector: {app.kubernetes.io/name: foresite-ingest}
  ports:
    - {name: http, port: 8080, targetPort: http}
