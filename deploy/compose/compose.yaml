# Two coordinators, any number of workers and three NATS nodes. See docs/containers.md.
x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # No resolver beyond Docker's own: the name of a container that is down must not be looked up
  # outside, where another host could answer to it and be sent a secret.
  dns: 127.0.0.1
  logging:
    driver: json-file
    options: {max-size: 20m, max-file: "3"}

x-daemon: &daemon
  <<: *confined
  user: "10001:10001"
  restart: unless-stopped
  networks: [back]
  depends_on:
    setup: {condition: service_completed_successfully}

x-probe: &probe
  interval: 5s
  timeout: 4s
  retries: 3
  start_period: 30s

x-nats: &nats
  <<: *daemon
  image: ${NATS_IMAGE:-nats:2.15-alpine}
  healthcheck:
    <<: *probe
    test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8222/healthz"]
  # Lame-duck mode, in which a node hands over what it leads and moves its clients before it stops.
  stop_signal: SIGUSR2
  stop_grace_period: 45s

x-coordinator: &coordinator
  <<: *daemon
  image: ${ROPF_IMAGE:-ropf}
  command:
    - serve
    - --listen=0.0.0.0:7070
    - --token-file=/run/secrets/api/token
    - --worker-dns=http://worker:7071
    - --worker-token-file=/run/secrets/worker/token
    - --nats=nats://nats-1:4222,nats://nats-2:4222,nats://nats-3:4222
    - --nats-user=ropf
    - --nats-password-file=/run/secrets/nats/password
  environment: &logs
    ROPF_LOG: ${ROPF_LOG:-info}
    ROPF_LOG_FORMAT: ${ROPF_LOG_FORMAT:-text}
  volumes:
    - api-secrets:/run/secrets/api:ro
    - worker-secrets:/run/secrets/worker:ro
    - nats-client-secrets:/run/secrets/nats:ro
  tmpfs: [/tmp]
  networks: [back, front]
  depends_on:
    nats-1: {condition: service_healthy}
    nats-2: {condition: service_healthy}
    nats-3: {condition: service_healthy}
  healthcheck:
    <<: *probe
    test: [CMD, ropf, workers, "--server=http://127.0.0.1:7070", --token-file=/run/secrets/api/token]
  stop_grace_period: 30s

services:
  setup:
    <<: *confined
    image: ${ROPF_IMAGE:-ropf}
    entrypoint: [sh, /setup.sh]
    user: root
    cap_add: [CHOWN]
    network_mode: none
    volumes:
      - ./setup.sh:/setup.sh:ro
      - api-secrets:/secrets/api
      - worker-secrets:/secrets/worker
      - nats-client-secrets:/secrets/nats-client
      - nats-server-secrets:/secrets/nats-server
      - nats-1:/data/1
      - nats-2:/data/2
      - nats-3:/data/3

  nats-1:
    <<: *nats
    command: [nats-server, --config=/etc/nats/ropf.conf, --name=nats-1]
    volumes:
      - &nats-config ./nats.conf:/etc/nats/ropf.conf:ro
      - &nats-secrets nats-server-secrets:/etc/nats/secrets:ro
      - nats-1:/data
  nats-2:
    <<: *nats
    command: [nats-server, --config=/etc/nats/ropf.conf, --name=nats-2]
    volumes: [*nats-config, *nats-secrets, "nats-2:/data"]
  nats-3:
    <<: *nats
    command: [nats-server, --config=/etc/nats/ropf.conf, --name=nats-3]
    volumes: [*nats-config, *nats-secrets, "nats-3:/data"]

  coordinator-1:
    <<: *coordinator
    ports: ["127.0.0.1:${ROPF_PORT_1:-7070}:7070"]
  coordinator-2:
    <<: *coordinator
    ports: ["127.0.0.1:${ROPF_PORT_2:-7080}:7070"]

  worker:
    <<: *daemon
    image: ${ROPF_IMAGE:-ropf}
    command:
      - worker
      - --listen=0.0.0.0:7071
      - --token-file=/run/secrets/worker/token
      - --threads=${ROPF_WORKER_THREADS:-1}
    environment: *logs
    volumes: ["worker-secrets:/run/secrets/worker:ro"]
    healthcheck:
      <<: *probe
      # An HTTP/2 server speaks first, so a frozen worker fails this though its port is open.
      test: [CMD, bash, -c, "read -r -n 1 -t 3 < /dev/tcp/127.0.0.1/7071"]
    # Longer than --drain-timeout.
    stop_grace_period: 30s

networks:
  back:
    internal: true
  # Docker publishes no port of a container that is on internal networks alone.
  front: {}

volumes:
  api-secrets: {}
  worker-secrets: {}
  nats-client-secrets: {}
  nats-server-secrets: {}
  nats-1: {}
  nats-2: {}
  nats-3: {}
