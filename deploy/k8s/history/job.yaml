apiVersion: batch/v1
kind: Job
metadata:
  name: foresite-history
  labels: {app.kubernetes.io/part-of: foresite}
spec:
  # Another attempt sends the same rows under the same identities, so each counts once.
  backoffLimit: 3
  template:
    metadata:
      labels: {app.kubernetes.io/name: foresite-history, app.kubernetes.io/part-of: foresite}
    spec:
      restartPolicy: Never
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
          # Add the flags that your logs need, such as --site={folder}.
          args: [ingest, --history, /var/log/history]
          envFrom:
            - configMapRef: {name: foresite}
          env:
            - name: FORESITE_KAFKA_PASSWORD
              valueFrom:
                secretKeyRef: {name: foresite, key: FORESITE_KAFKA_PASSWORD, optional: true}
            - {name: TMPDIR, value: /var/spool/foresite}
            - name: GOMEMLIMIT
              valueFrom:
                resourceFieldRef: {resource: requests.memory}
            - {name: FORESITE_SECRETS_DIR, value: /var/run/foresite-secrets}
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: topology, mountPath: /etc/foresite/topology, readOnly: true}
            # A folder of the volume, since its root may hold a lost+found that only root can read.
            - {name: logs, mountPath: /var/log/history, subPath: logs, readOnly: true}
            - {name: spool, mountPath: /var/spool/foresite}
            - {name: foresite-secrets, mountPath: /var/run/foresite-secrets, readOnly: true}
      volumes:
        - name: topology
          configMap: {name: foresite-topology}
        - name: logs
          persistentVolumeClaim: {claimName: foresite-history, readOnly: true}
        # Ingest sorts the rows here.
        - name: spool
          emptyDir: {}
        - name: foresite-secrets
          secret:
            secretName: foresite
            optional: true
            items:
              - {key: FORESITE_KAFKA_PASSWORD, path: FORESITE_KAFKA_PASSWORD}
