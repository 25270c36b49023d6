"""A coordinator and its workers, as processes on loopback."""

import os
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator

from .ropf import BINARY


@dataclass(frozen=True)
class Service:
    url: str
    pid: int

    def cpu_seconds(self) -> float:
        """User and system time so far, of threads that have ended too."""
        fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def peak_mb(self) -> float:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def free_address() -> str:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"127.0.0.1:{probe.getsockname()[1]}"


@contextmanager
def service(*arguments: str) -> Iterator[Service]:
    command = [BINARY, *arguments, "--listen=127.0.0.1:0"]
    environment = {**os.environ, "ROPF_LOG": "warn"}
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment)
    try:
        assert process.stdout
        url = process.stdout.readline().removeprefix("listening on ").strip()
        if not url:
            raise RuntimeError(f"{' '.join(command)} did not start")
        yield Service(url, process.pid)
    finally:
        process.kill()
        process.wait()


@contextmanager
def cluster(count: int) -> Iterator[tuple[Service, list[Service]]]:
    """A coordinator with a store on disk, once its `count` one-thread workers are ready."""
    with ExitStack() as stack:
        data = stack.enter_context(tempfile.TemporaryDirectory())
        workers = [stack.enter_context(service("worker", "--threads=1")) for _ in range(count)]
        flags = [f"--worker={worker.url}" for worker in workers]
        coordinator = stack.enter_context(service("serve", f"--data-dir={data}", *flags))
        ask = [BINARY, "workers", f"--server={coordinator.url}"]
        for _ in range(200):
            if subprocess.check_output(ask, text=True).count(" ready ") == count:
                break
            time.sleep(0.05)
        else:
            raise RuntimeError("the workers did not join")
        yield coordinator, workers
