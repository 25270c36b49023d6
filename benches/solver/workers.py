"""One worker process against two."""

import socket
import subprocess
import tempfile
import time
from argparse import Namespace
from contextlib import ExitStack, contextmanager
from typing import Iterator

from . import ropf
from .cases import Case, paper_cases, select
from .table import header, number, row, target

HOST = "127.0.0.1"


@contextmanager
def _service(*arguments: str) -> Iterator[str]:
    """Runs a `ropf` service on a free port, and yields its URL once it listens."""
    with socket.create_server((HOST, 0)) as free:
        port = free.getsockname()[1]
    command = [ropf.BINARY, *arguments, f"--listen={HOST}:{port}"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        for _ in range(200):
            with socket.socket() as probe:
                if probe.connect_ex((HOST, port)) == 0:
                    break
            time.sleep(0.05)
        else:
            raise RuntimeError(f"{' '.join(command)} did not start")
        yield f"http://{HOST}:{port}"
    finally:
        process.kill()
        process.wait()


def _solve_on(count: int, case: Case, args: Namespace) -> ropf.Run:
    with ExitStack() as stack:
        data = stack.enter_context(tempfile.TemporaryDirectory())
        urls = [stack.enter_context(_service("worker", "--threads=1")) for _ in range(count)]
        flags = [f"--worker={url}" for url in urls]
        server = stack.enter_context(_service("serve", f"--data-dir={data}", *flags))
        return ropf.solve(
            case, server=server, controls="paper", gap=args.gap, time_limit=args.limit
        )


def scaling(args: Namespace) -> None:
    """Time to a given gap with one worker process and with two, of one thread each."""
    header("Two workers against one", "Case", "Gap %", "One, seconds", "Two, seconds", "Speed-up")
    speed_ups = []
    for case in select(paper_cases(), args.cases):
        runs = [_solve_on(count, case, args) for count in (1, 2)]
        # If a run falls short of the gap asked for, compare at one that both reached.
        gap = max(args.gap, *(run.end.gap for run in runs))
        one, two = (run.trace.seconds_to(gap) for run in runs)
        speed_ups.append(one / two)
        row(case.name, number(gap, 3), number(one), number(two), number(one / two))
    print()
    target("Least speed-up", min(speed_ups), "at least", 1.7)
