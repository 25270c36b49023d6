"""A batch on the Compose cluster, under faults. See docs/containers.md."""
