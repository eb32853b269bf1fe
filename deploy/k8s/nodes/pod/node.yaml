apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: foresite-node
  labels: {app.kubernetes.io/part-of: foresite}
spec:
  # One for each site of the topology, which names the sites after these pods.
  replicas: 3
  serviceName: foresite-node
  podManagementPolicy: Parallel
  minReadySeconds: 15
  selector:
    matchLabels: {app.kubernetes.io/name: foresite-node}
  template:
    metadata:
      labels: {app.kubernetes.io/name: foresite-node, app.kubernetes.io/part-of: foresite}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8081"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        # Otherwise every start waits for a walk over the whole cache.
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: foresite-node}
      containers:
        - name: foresite
          image: foresite
          args: [node, "--listen=0.0.0.0:8081", "--dir=/var/cache/foresite"]
          envFrom:
            - configMapRef: {name: foresite}
            # Not the services' Secret, whose token gives orders.
            - secretRef: {name: foresite-node}
          env:
            - name: FORESITE_SITE
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
            - name: GOMEMLIMIT
              valueFrom:
                resourceFieldRef: {resource: requests.memory}
            - {name: FORESITE_SECRETS_DIR, value: /var/run/foresite-secrets}
          ports:
            - {name: http, containerPort: 8081}
          # A node reads its index before it listens, and a disk may be slow.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            failureThreshold: 120
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 4
          lifecycle:
            preStop:
              sleep: {seconds: 5}
          resources:
            requests: {cpu: 500m, memory: 768Mi}
            # The page cache of hot items counts towards the limit.
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: topology, mountPath: /etc/foresite/topology, readOnly: true}
            - {name: cache, mountPath: /var/cache/foresite}
            - {name: foresite-secrets, mountPath: /var/run/foresite-secrets, readOnly: true}
      volumes:
        - name: topology
          configMap: {name: foresite-node-topology}
        - name: foresite-secrets
          secret: {secretName: foresite-node, optional: true}
  volumeClaimTemplates:
    - metadata:
        name: cache
      spec:
        accessModes: [ReadWriteOnce]
        # The site's capacity, with 2% and 4 KB an item to spare.
        resources:
          requests: {storage: 100Gi}
