apiVersion: v1
kind: Service
metadata:
  name: kafka
spec:
  selector: {app.kubernetes.io/name: kafka}
  ports:
    - {name: client, port: 9092, targetPort: client}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: kafka
spec:
  replicas: 1
  serviceName: kafka
  selector:
    matchLabels: {app.kubernetes.io/name: kafka}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 10Gi}
  template:
    metadata:
      labels: {app.kubernetes.io/name: kafka}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        seccompProfile: {type: RuntimeDefault}
      # Java is started directly, since the image's own script writes under /opt.
      initContainers:
        - name: format
          image: apache/kafka:4.4.0
          command: [java, -cp, /opt/kafka/libs/*, kafka.tools.StorageTool]
          args: [format, --ignore-formatted, --cluster-id, Zm9yZXNpdGUtdHJpYWwtMQ, --config, /etc/trial/server.properties]
          resources: &resources
            requests: {cpu: 250m, memory: 1Gi}
            limits: {memory: 1Gi}
          securityContext: &security
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts: &mounts
            - {name: config, mountPath: /etc/trial, readOnly: true}
            - {name: data, mountPath: /var/lib/kafka/data}
            - {name: tmp, mountPath: /tmp}
      containers:
        - name: kafka
          image: apache/kafka:4.4.0
          command: [java, -Xmx512m, -Dlog4j2.level=WARN, -cp, /opt/kafka/libs/*, kafka.Kafka]
          args: [/etc/trial/server.properties]
          ports:
            - {name: client, containerPort: 9092}
          readinessProbe:
            tcpSocket: {port: client}
          resources: *resources
          securityContext: *security
          volumeMounts: *mounts
      volumes:
        - name: config
          configMap: {name: kafka}
        - name: tmp
          emptyDir: {}
