apiVersion: v1
kind: Service
metadata:
  name: sample-origin
spec:
  selector: {app.kubernetes.io/name: sample-origin}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: sample-origin
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: sample-origin}
  template:
    metadata:
      labels: {app.kubernetes.io/name: sample-origin}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: foresite
          image: foresite
          args: [sample-origin, "--listen=0.0.0.0:8080"]
          ports:
            - {name: http, containerPort: 8080}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
          resources:
            requests: {cpu: 50m, memory: 64Mi}
            limits: {memory: 256Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
