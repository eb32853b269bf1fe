# A Job that loads old access logs. List this under `components`, beside the base, until the Job is done.
# It needs a PersistentVolumeClaim named foresite-history that holds them in a folder named logs.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - job.yaml
