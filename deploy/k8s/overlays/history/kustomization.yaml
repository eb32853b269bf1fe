# A pattern to copy: the services, and a Job that teaches them from old access logs.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: foresite
resources:
  - ../../base
components:
  - ../../history
