apiVersion: v1
kind: Namespace
metadata:
  name: ropf
  labels:
    pod-security.kubernetes.io/enforce: restricted
