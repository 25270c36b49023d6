# ropf's pods may call each other and look up names. Traces need a further rule for the collector.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: egress
spec:
  podSelector: &ropf
    matchLabels: {app.kubernetes.io/part-of: ropf}
  policyTypes: [Egress]
  egress:
    - to: [{podSelector: *ropf}]
    # To any address, since clusters differ in where their DNS server is.
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: coordinator
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: ropf-coordinator}
  policyTypes: [Ingress]
  ingress:
    - from: [{namespaceSelector: {matchLabels: {ropf-client: "true"}}}]
      ports: [{port: grpc}]
    - from: [{namespaceSelector: {matchLabels: {ropf-metrics: "true"}}}]
      ports: [{port: metrics}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: worker
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: ropf-worker}
  policyTypes: [Ingress]
  ingress:
    - from: [{podSelector: {matchLabels: {app.kubernetes.io/name: ropf-coordinator}}}]
      ports: [{port: grpc}]
    - from: [{namespaceSelector: {matchLabels: {ropf-metrics: "true"}}}]
      ports: [{port: metrics}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: nats
spec:
  podSelector: &nats
    matchLabels: {app.kubernetes.io/name: ropf-nats}
  policyTypes: [Ingress]
  ingress:
    - from: [{podSelector: {matchLabels: {app.kubernetes.io/name: ropf-coordinator}}}]
      ports: [{port: client}]
    - from: [{podSelector: *nats}]
      ports: [{port: route}]
