apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: ropf

resources:
  - namespace.yaml
  - coordinator.yaml
  - worker.yaml
  - nats.yaml
  - network-policy.yaml

patches:
  - path: restricted.yaml
    target:
      kind: Deployment|StatefulSet

labels:
  - pairs:
      app.kubernetes.io/part-of: ropf
    includeTemplates: true

# No image of ropf is published. Add a newName that your nodes can pull.
images:
  - name: ropf
    newTag: 0.1.0
  - name: nats
    newTag: 2.15-alpine

configMapGenerator:
  - name: nats
    files:
      - nats.conf

# new-secrets writes this file.
secretGenerator:
  - name: ropf
    envs:
      - secrets.env
