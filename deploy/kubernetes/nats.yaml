apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: nats
spec:
  serviceName: nats
  replicas: 3
  # No server is healthy before a majority is up.
  podManagementPolicy: Parallel
  # In a rolling update, time for clients to reconnect before the next server goes.
  minReadySeconds: 10
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: ropf-nats
  template:
    metadata:
      labels: *labels
    spec:
      terminationGracePeriodSeconds: 60
      # Two on one node would be a majority to lose.
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector: {matchLabels: *labels}
      topologySpreadConstraints:
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: {matchLabels: *labels}
      containers:
        - name: nats
          image: nats
          command: [nats-server]
          args: [--config=/etc/nats/nats.conf]
          env:
            - name: POD_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - name: CLIENT_SECRET
              valueFrom: {secretKeyRef: {name: ropf, key: nats-password}}
            - name: ROUTE_SECRET
              valueFrom: {secretKeyRef: {name: ropf, key: nats-route-password}}
            # NATS parses a variable's value, and without quotes may take it for a number.
            - name: CLIENT_PASSWORD
              value: "'$(CLIENT_SECRET)'"
            - name: ROUTE_PASSWORD
              value: "'$(ROUTE_SECRET)'"
            # NATS expands no variable within a string.
            - name: ROUTES
              value: >-
                ['nats://route:$(ROUTE_SECRET)@nats-0.nats:6222',
                'nats://route:$(ROUTE_SECRET)@nats-1.nats:6222',
                'nats://route:$(ROUTE_SECRET)@nats-2.nats:6222']
            # Nine tenths of the memory limit, which Go's collector does not see.
            - name: GOMEMLIMIT
              value: 1843MiB
          ports:
            - {name: client, containerPort: 4222}
            - {name: route, containerPort: 6222}
            - {name: monitor, containerPort: 8222}
          # This waits for the streams to catch up, so an update takes down one copy at a time.
          startupProbe:
            httpGet: {port: 8222, path: /healthz}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 180
          readinessProbe:
            httpGet: {port: 8222, path: "/healthz?js-server-only=true"}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {port: 8222, path: "/healthz?js-enabled-only=true"}
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests: {cpu: 500m, memory: 2Gi}
            limits: {memory: 2Gi}
          volumeMounts:
            - {name: config, mountPath: /etc/nats, readOnly: true}
            - {name: data, mountPath: /data}
      volumes:
        - name: config
          configMap: {name: nats}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 20Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: nats
spec:
  clusterIP: None
  # The servers must find each other to become ready.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: ropf-nats
  ports:
    - {name: client, port: 4222, targetPort: client}
    - {name: route, port: 6222, targetPort: route}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: nats
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: ropf-nats
