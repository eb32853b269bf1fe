apiVersion: v2
name: foresite
description: A predictive caching control plane for video on demand, and its cache nodes
type: application
version: 0.1.0
# For the sleep hook that precedes SIGTERM.
kubeVersion: ">=1.30.0-0"
