# What the four Deployments share.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: every
spec:
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  # A replica that has just joined its group is still loading checkpoints.
  minReadySeconds: 15
  template:
    metadata:
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8080"}
    spec:
      automountServiceAccountToken: false
      # Service links would add variables that begin with FORESITE_, like our settings.
      enableServiceLinks: false
      # The pause before SIGTERM, then 20 s to drain and store checkpoints.
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/part-of: foresite}
          matchLabelKeys: [pod-template-hash]
      containers:
        - name: foresite
          image: foresite
          envFrom:
            - configMapRef: {name: foresite}
          # Each workload adds the other secrets that it needs, and gets no more. It gets them as files, which it
          # follows, and as variables, without which an image from before FORESITE_SECRETS_DIR would have none.
          env:
            - name: FORESITE_KAFKA_PASSWORD
              valueFrom:
                secretKeyRef: {name: foresite, key: FORESITE_KAFKA_PASSWORD, optional: true}
            # Go then collects garbage before the kernel would end the process.
            - name: GOMEMLIMIT
              valueFrom:
                resourceFieldRef: {resource: requests.memory}
            - {name: FORESITE_SECRETS_DIR, value: /var/run/foresite-secrets}
          ports:
            - {name: http, containerPort: 8080}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 4
          lifecycle:
            # Until the Service has stopped sending requests here.
            preStop:
              sleep: {seconds: 5}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: topology, mountPath: /etc/foresite/topology, readOnly: true}
            - {name: foresite-secrets, mountPath: /var/run/foresite-secrets, readOnly: true}
      volumes:
        - name: topology
          configMap: {name: foresite-topology}
