apiVersion: v1
kind: Service
metadata:
  name: foresite-node
  labels: {app.kubernetes.io/part-of: foresite}
spec:
  selector: {app.kubernetes.io/name: foresite-node}
  ports:
    - {name: http, port: 8081, targetPort: http}
