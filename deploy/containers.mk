# The image, the Compose cluster and the checks that run in containers. See docs/containers.md.

.PHONY: base-images image cluster-up cluster-token cluster-down cluster-delete faults fresh-check

# Expanded only by the targets below, so that no other needs Docker.
BASES ?= $(if $(shell docker image ls --quiet ropf-base:nats),local,public)
COMPOSE ?= $(if $(shell docker compose version 2>/dev/null),docker compose,docker-compose)
WORKERS ?= 2

known_bases = $(or $(filter local public,$(BASES)),$(error BASES must be local or public))
if_local = $(if $(filter local,$(known_bases)),$(1))
NATS_ENV = $(call if_local,NATS_IMAGE=ropf-base:nats)
CLUSTER = $(NATS_ENV) $(COMPOSE) --project-name ropf --file deploy/compose/compose.yaml

base-images:
	deploy/images/build rust $(DOCKER_FLAGS)
	deploy/images/build nats $(DOCKER_FLAGS)

image:
	$(call if_local,$(MAKE) base-images)
	docker build --file deploy/Dockerfile --tag ropf $(DOCKER_FLAGS) \
		$(call if_local,--build-arg RUST_IMAGE=ropf-base:rust --build-arg DEBIAN_IMAGE=ropf-base:debian) . \
		$(if $(call if_local,yes),,|| { echo "If no image can be pulled here, add BASES=local." >&2; exit 1; })

cluster-up: image
	$(CLUSTER) up --detach --scale worker=$(WORKERS)

cluster-token:
	@$(CLUSTER) exec -T coordinator-1 cat /run/secrets/api/token

cluster-down:
	$(CLUSTER) down

cluster-delete:
	$(CLUSTER) down --volumes

faults: image python-client
	$(NATS_ENV) COMPOSE="$(COMPOSE)" $(CLIENT_VENV)/bin/python -m benches.faults --output $(TARGET)/faults

# What is committed, cloned in a container that has only Rust, git and make.
fresh-check:
	deploy/images/build rust $(DOCKER_FLAGS)
	git bundle create --quiet - HEAD | docker run --rm --interactive --init \
		--volume /fresh --workdir /fresh $(DOCKER_FLAGS) ropf-base:rust \
		sh -ec 'cat > ropf.bundle; git -c advice.detachedHead=false clone --quiet ropf.bundle ropf; cd ropf; make demo test'
