# For peers.
apiVersion: v1
kind: Service
metadata:
  name: foresite-node
  labels: {app.kubernetes.io/part-of: foresite}
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: foresite-node}
  ports:
    - {name: http, port: 8081, targetPort: http}
---
# For each site's viewers. A further replica needs a further one of these.
apiVersion: v1
kind: Service
metadata:
  name: foresite-node-0-viewers
  labels: {app.kubernetes.io/part-of: foresite}
spec:
  selector: {app.kubernetes.io/name: foresite-node, apps.kubernetes.io/pod-index: "0"}
  ports:
    - {name: http, port: 8081, targetPort: http}
---
apiVersion: v1
kind: Service
metadata:
  name: foresite-node-1-viewers
  labels: {app.kubernetes.io/part-of: foresite}
spec:
  selector: {app.kubernetes.io/name: foresite-node, apps.kubernetes.io/pod-index: "1"}
  ports:
    - {name: http, port: 8081, targetPort: http}
---
apiVersion: v1
kind: Service
metadata:
  name: foresite-node-2-viewers
  labels: {app.kubernetes.io/part-of: foresite}
spec:
  selector: {app.kubernetes.io/name: foresite-node, apps.kubernetes.io/pod-index: "2"}
  ports:
    - {name: http, port: 8081, targetPort: http}
