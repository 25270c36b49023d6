# Stands in for rust:slim-bookworm. It has no C compiler, so `make fresh-check` starts from nothing.
FROM ropf-base:debian
COPY authorities /usr/local/share/ca-certificates
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates git make \
    && rm -rf /var/lib/apt/lists/*
COPY toolchain /usr/local
