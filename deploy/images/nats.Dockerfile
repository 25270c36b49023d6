# Stands in for nats:alpine. The Compose file uses its nats-server and BusyBox's wget.
FROM ropf-base:debian
RUN apt-get update \
    && apt-get install -y --no-install-recommends busybox \
    && rm -rf /var/lib/apt/lists/* \
    && ln -s /bin/busybox /usr/local/bin/wget
COPY nats-server /usr/local/bin/
CMD ["nats-server"]
