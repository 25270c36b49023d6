apiVersion: apps/v1
kind: Deployment
metadata:
  name: coordinator
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: ropf-coordinator
  template:
    metadata:
      labels: *labels
    spec:
      # Active runs save a checkpoint and go back to the queue.
      terminationGracePeriodSeconds: 60
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: {matchLabels: *labels}
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: {matchLabels: *labels}
      containers:
        - name: coordinator
          image: ropf
          args:
            - serve
            - --listen=0.0.0.0:7070
            - --worker-dns=http://workers:7071
            - --nats=nats://nats-0.nats:4222,nats://nats-1.nats:4222,nats://nats-2.nats:4222
            - --nats-user=ropf
            - --nats-replicas=3
            - --metrics-listen=0.0.0.0:9090
            - --allow-unauthenticated-metrics
            - --log-format=json
          env:
            - name: ROPF_TOKEN
              valueFrom: {secretKeyRef: {name: ropf, key: api-token}}
            - name: ROPF_WORKER_TOKEN
              valueFrom: {secretKeyRef: {name: ropf, key: worker-token}}
            - name: ROPF_NATS_PASSWORD
              valueFrom: {secretKeyRef: {name: ropf, key: nats-password}}
          ports:
            - {name: grpc, containerPort: 7070}
            - {name: metrics, containerPort: 9090}
          startupProbe:
            grpc: {port: 7070}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 150
          # Only this one depends on NATS, whose absence no restart would mend.
          readinessProbe:
            grpc: {port: 7070, service: ropf.v1.Coordinator}
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            grpc: {port: 7070}
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests: {cpu: "1", memory: 2Gi, ephemeral-storage: 1Gi}
            limits: {memory: 2Gi}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
      volumes:
        - name: scratch
          emptyDir: {}
---
apiVersion: v1
kind: Service
metadata:
  name: coordinator
spec:
  selector:
    app.kubernetes.io/name: ropf-coordinator
  ports:
    - {name: grpc, port: 7070, targetPort: grpc, appProtocol: kubernetes.io/h2c}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: coordinator
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: ropf-coordinator
