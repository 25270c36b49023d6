"""The containers of deploy/compose, under a project name of their own."""

import json
import os
import shlex
import socket
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .waiting import Failure, say, until

REPOSITORY = Path(__file__).resolve().parents[2]
IMAGE = os.environ.get("ROPF_IMAGE", "ropf")
COORDINATORS = ("coordinator-1", "coordinator-2")
NATS_NODES = ("nats-1", "nats-2", "nats-3")
WORKERS = ("worker-1", "worker-2", "worker-3", "worker-4")
KILLED_BY_SIGKILL = 137


class CommandFailure(Failure):
    pass


def run(
    *command: str, seconds: float = 120, env: dict[str, str] | None = None
) -> subprocess.CompletedProcess[str]:
    try:
        process = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=seconds,
            env=os.environ | (env or {}),
        )
    except subprocess.TimeoutExpired:
        raise Failure(f"`{shlex.join(command)}` took over {seconds:.0f} s") from None
    if process.returncode != 0:
        error = process.stderr.strip()
        raise CommandFailure(f"`{shlex.join(command)}` exited with {process.returncode}: {error}")
    return process


def docker(*arguments: str, seconds: float = 120, env: dict[str, str] | None = None) -> str:
    return run("docker", *arguments, seconds=seconds, env=env).stdout


def _free_ports() -> dict[str, int]:
    """Docker's own choice of a port would change when a container is started again."""
    with socket.socket() as first, socket.socket() as second:
        first.bind(("127.0.0.1", 0))
        second.bind(("127.0.0.1", 0))
        return {COORDINATORS[0]: first.getsockname()[1], COORDINATORS[1]: second.getsockname()[1]}


class Cluster:
    """A container goes by its service's name, and a worker by that with its number."""

    def __init__(self) -> None:
        self.project = f"ropf-faults-{os.getpid()}"
        self.ports = _free_ports()
        self.ids: dict[str, str] = {}
        self._visitors = f"ropf.visitor={self.project}"

    def up(self) -> None:
        self._compose("up", "--detach", f"--scale=worker={len(WORKERS)}")
        workers = self._compose("ps", "--quiet", "worker").split()
        self.ids = dict(zip(WORKERS, workers, strict=True))
        for name in COORDINATORS + NATS_NODES:
            self.ids[name] = self._compose("ps", "--quiet", name).strip()
        until("every container is healthy", self.is_healthy)

    def down(self) -> None:
        visitors = docker("ps", "--all", "--quiet", f"--filter=label={self._visitors}")
        if visitors:
            docker("rm", "--force", *visitors.split())
        self._compose("down", "--volumes", "--timeout=0")

    def token(self) -> str:
        return docker("exec", self.ids[COORDINATORS[0]], "cat", "/run/secrets/api/token")

    def visit(self, *arguments: str, env: dict[str, str] | None = None) -> str:
        """The id of a container that is started with `docker run`, and removed with the cluster."""
        options = ["--detach", f"--label={self._visitors}", "--dns=127.0.0.1"]
        return docker("run", *options, *arguments, env=env).strip()

    def output(self, visitor: str, seconds: float) -> str:
        """The standard output of a visitor, which must exit with 0."""
        code = docker("wait", visitor, seconds=seconds).strip()
        logs = run("docker", "logs", visitor)
        if code != "0":
            raise Failure(f"a command in the image exited with {code}: {logs.stderr[-2000:]}")
        return logs.stdout

    def is_healthy(self) -> bool:
        return set(self._inspect("{{.State.Health.Status}}", *self.ids)) == {"healthy"}

    def restarts(self) -> dict[str, int]:
        """How often each container has ended by itself since it was last started."""
        counts = self._inspect("{{.RestartCount}}", *self.ids)
        return dict(zip(self.ids, map(int, counts), strict=True))

    def kill(self, *names: str) -> None:
        """They stay down, since Docker applies no restart policy after its own `kill`."""
        docker("kill", "--signal=KILL", *(self.ids[name] for name in names))

    def were_killed(self, *names: str) -> bool:
        states = self._inspect("{{.State.Status}},{{.State.ExitCode}}", *names)
        return set(states) == {f"exited,{KILLED_BY_SIGKILL}"}

    def start(self, *names: str) -> None:
        docker("start", *(self.ids[name] for name in names))

    def cut_off(self, name: str) -> None:
        docker("network", "disconnect", f"{self.project}_back", self.ids[name])

    def reconnect(self, name: str) -> None:
        docker("network", "connect", f"{self.project}_back", self.ids[name])

    def is_nats_current(self, node: str) -> bool:
        return self._ask_nats(node, "healthz") is not None

    def stream_leaders(self, node: str) -> dict[str, str]:
        """As `node` sees them. A stream that has none is left out."""
        accounts = json.loads(self._ask_nats(node, "jsz?streams=true") or "{}")
        return {
            stream["name"]: stream["cluster"]["leader"]
            for account in accounts.get("account_details", [])
            for stream in account.get("stream_detail", [])
            if stream.get("cluster", {}).get("leader")
        }

    def _ask_nats(self, node: str, path: str) -> str | None:
        url = f"http://127.0.0.1:8222/{path}"
        try:
            return docker("exec", self.ids[node], "wget", "-q", "-O", "-", url)
        except CommandFailure:
            return None

    def log(self, name: str) -> str:
        """Across the container's restarts."""
        return run("docker", "logs", self.ids[name]).stderr

    def _inspect(self, template: str, *names: str) -> list[str]:
        ids = (self.ids[name] for name in names)
        return docker("inspect", f"--format={template}", *ids).split()

    def _compose(self, *arguments: str) -> str:
        env = {f"ROPF_PORT_{k}": str(port) for k, port in enumerate(self.ports.values(), 1)}
        env |= {"ROPF_LOG": "info", "ROPF_LOG_FORMAT": "json", "ROPF_WORKER_THREADS": "1"}
        command = shlex.split(os.environ.get("COMPOSE", "docker compose"))
        command += ["--project-name", self.project]
        command += ["--file", str(REPOSITORY / "deploy/compose/compose.yaml")]
        return run(*command, *arguments, seconds=300, env=env).stdout


@contextmanager
def running_cluster(log_folder: Path) -> Iterator[Cluster]:
    """Of the cluster, only its logs remain."""
    cluster = Cluster()
    try:
        say(f"starting the cluster {cluster.project}")
        cluster.up()
        yield cluster
    finally:
        say(f"removing the cluster; its logs are in {log_folder}")
        try:
            for name in cluster.ids:
                (log_folder / f"{name}.log").write_text(cluster.log(name))
        finally:
            cluster.down()
