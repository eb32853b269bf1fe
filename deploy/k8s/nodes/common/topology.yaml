# A copy of foresite-topology. That one's name changes with its text, which rolls the services. This one's does
# not, so an edit reaches the running nodes.
apiVersion: v1
kind: ConfigMap
metadata:
  name: foresite-node-topology
  labels: {app.kubernetes.io/part-of: foresite}
data:
  topology.yaml: $(FORESITE_TOPOLOGY_TEXT)
