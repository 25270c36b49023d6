apiVersion: apps/v1
kind: Deployment
metadata:
  name: worker
spec:
  # There is no `replicas`, or each apply would undo the autoscaler's choice.
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: ropf-worker
  template:
    metadata:
      labels: *labels
    spec:
      # Above --drain-timeout, with time to close connections.
      terminationGracePeriodSeconds: 60
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: {matchLabels: *labels}
      containers:
        - name: worker
          image: ropf
          args:
            - worker
            - --listen=0.0.0.0:7071
            - --threads=$(CPU_LIMIT)
            - --drain-timeout=45
            - --metrics-listen=0.0.0.0:9090
            - --allow-unauthenticated-metrics
            - --log-format=json
          env:
            # Kubernetes rounds this up, so a fractional limit would throttle the threads.
            - name: CPU_LIMIT
              valueFrom: {resourceFieldRef: {resource: limits.cpu}}
            - name: ROPF_WORKER_TOKEN
              valueFrom: {secretKeyRef: {name: ropf, key: worker-token}}
          ports:
            - {name: grpc, containerPort: 7071}
            - {name: metrics, containerPort: 9090}
          startupProbe:
            grpc: {port: 7071}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 30
          # A full worker is still ready. One that is not leaves the name and gets no more tasks.
          readinessProbe:
            grpc: {port: 7071, service: ropf.worker.Worker}
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            grpc: {port: 7071}
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests: &resources {cpu: "2", memory: 2Gi}
            limits: *resources
---
# Headless: the name gives each ready worker's address, and coordinators balance by load.
apiVersion: v1
kind: Service
metadata:
  name: workers
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: ropf-worker
  ports:
    - {name: grpc, port: 7071, targetPort: grpc}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: worker
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: worker}
  minReplicas: 2
  maxReplicas: 16
  metrics:
    # Use cannot pass 100%, so the target also caps the growth: by two thirds at each step.
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 60}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: worker
spec:
  maxUnavailable: 25%
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: ropf-worker
