"""The NATS store beside the SQLite one."""

import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Iterator

from .batch import load_table
from .cases import Case, paper_cases, select
from .cluster import Service, free_address, service
from .ropf import BINARY, EXITS_WITH_RESULT
from .table import header, number, row

NATS_SERVER = Path(sys.executable).with_name("nats-server")
NODES_BY_STORE = {"SQLite": 0, "NATS, one node": 1, "NATS, three nodes": 3}


@contextmanager
def _store(nodes: int) -> Iterator[str]:
    """The option of `ropf serve` for a new store that syncs each write. No nodes means SQLite."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        clients, peers = ([free_address() for _ in range(nodes)] for _ in range(2))
        routes = ", ".join(f'"nats://{peer}"' for peer in peers)
        for node, (client, peer) in enumerate(zip(clients, peers)):
            settings = f'server_name: n{node}\nlisten: "{client}"\n'
            settings += f'jetstream {{ store_dir: "{folder}/{node}", sync_interval: always }}\n'
            if nodes > 1:
                settings += f'cluster {{ name: bench, listen: "{peer}", routes: [{routes}] }}\n'
            path = folder / f"{node}.conf"
            path.write_text(settings)
            server = subprocess.Popen([NATS_SERVER, "--config", path], stderr=subprocess.DEVNULL)
            stack.callback(server.wait)
            stack.callback(server.kill)
        yield f"--nats={','.join(clients)}" if nodes else f"--data-dir={folder}"


def _call(coordinator: Service, *arguments: str) -> tuple[str, float]:
    """What a command prints, and the seconds that it takes."""
    start = time.perf_counter()
    command = [BINARY, *arguments, f"--server={coordinator.url}"]
    process = subprocess.run(command, capture_output=True, text=True)
    if process.returncode not in EXITS_WITH_RESULT:
        raise RuntimeError(f"{arguments[0]} exited with {process.returncode}: {process.stderr}")
    return process.stdout.strip(), time.perf_counter() - start


def _submit(coordinator: Service, case: Case, count: int, *options: str) -> tuple[str, float]:
    with tempfile.NamedTemporaryFile("w") as table:
        print(load_table(count), file=table, flush=True)
        return _call(coordinator, "batch", str(case.path), table.name, "--quiet", *options)


def _measure(nodes: int, case: Case, args: Namespace) -> list[float]:
    with _store(nodes) as store:
        with service("serve", store) as coordinator:
            _, solving = _submit(coordinator, case, args.count, "--controls=paper")
            # With no time to search, what is left is a run's set-up and its store.
            batch, _ = _submit(coordinator, case, args.count, "--time-limit=1e-9", "--detach")
            _, storing = _call(coordinator, "wait", batch, "--quiet")
        # Its one worker is not there, so the runs stay queued.
        idle = ["serve", store, f"--worker=http://{free_address()}", "--log=error"]
        with service(*idle) as coordinator:
            batch, submitting = _submit(coordinator, case, args.large, "--detach")
        start = time.perf_counter()
        with service(*idle) as coordinator:
            starting = time.perf_counter() - start
            peak_mb = coordinator.peak_mb()
            cancelling, deleting = (_call(coordinator, verb, batch)[1] for verb in ("cancel", "delete"))
    rates = [args.count / solving, args.count / storing]
    return [*rates, submitting, starting, cancelling, deleting, peak_mb]


def compare(args: Namespace) -> None:
    """Runs per second on each store, and the time of each step in the life of a large batch."""
    for case in select(paper_cases(), args.cases):
        columns = ["Store", "Scenarios per second", "With no search"]
        columns += [f"Submit {args.large:,}, s", "Start, s", "Cancel, s", "Delete, s", "Peak MB"]
        header(f"Stores, with {args.count:,} scenarios of {case.name}", *columns)
        for name, nodes in NODES_BY_STORE.items():
            row(name, *map(number, _measure(nodes, case, args)))
