# From the repository's root: docker build --file deploy/Dockerfile --tag ropf .
# Both bases must be Debian 12, whose libraries the binary is linked against.
ARG RUST_IMAGE=rust:1.95-slim-bookworm
ARG DEBIAN_IMAGE=debian:12-slim

# The workspace with every crate emptied. It changes only when a manifest does.
FROM ${RUST_IMAGE} AS skeleton
WORKDIR /ropf
COPY . .
RUN find . -type f ! -name 'Cargo.*' ! -name lib.rs ! -name main.rs ! -name build.rs -delete \
    && find . -path '*/src/*/*' -type f -delete \
    && find . -type d -empty -delete \
    && for file in $(find . -name '*.rs'); do echo 'fn main() {}' > "$file"; done

FROM ${RUST_IMAGE} AS dependencies
RUN apt-get update \
    && apt-get install -y --no-install-recommends \
        gcc libc6-dev pkg-config coinor-libipopt-dev libopenblas-dev libsqlite3-dev \
    && rm -rf /var/lib/apt/lists/*
WORKDIR /ropf
COPY --from=skeleton /ropf .
# Cargo goes by file times, and would take the empty crates for newer than the real ones.
RUN cargo build --release --locked && cargo clean --release --workspace

FROM dependencies AS licences
RUN apt-get update && apt-get install -y --no-install-recommends python3
COPY deploy/debian/crate-licences.py .
RUN python3 crate-licences.py > crate-licences

FROM dependencies AS build
COPY . .
RUN cargo build --release --locked && strip target/release/ropf

FROM ${DEBIAN_IMAGE}
RUN apt-get update \
    && apt-get install -y --no-install-recommends \
        ca-certificates libopenblas0-pthread coinor-libipopt1v5 libsqlite3-0 \
    && rm -rf /var/lib/apt/lists/* \
    && groupadd --gid 10001 ropf \
    && useradd --uid 10001 --gid 10001 --no-create-home --shell /usr/sbin/nologin ropf
COPY LICENSE-* /usr/share/doc/ropf/
COPY --from=licences /ropf/crate-licences /usr/share/doc/ropf/
COPY examples /usr/share/doc/ropf/examples
COPY --from=build /ropf/target/release/ropf /usr/local/bin/
# Numbers, so that Kubernetes can tell that this is not root.
USER 10001:10001
EXPOSE 7070 7071
ENTRYPOINT ["ropf"]
CMD ["--help"]
