"""Worker processes: one against two, and two against threads."""

import subprocess
import sys
import tempfile
from argparse import Namespace
from contextlib import ExitStack, contextmanager
from statistics import median
from typing import Iterator

from . import ropf
from .cases import Case, paper_cases, select
from .table import header, number, row, target
from .trace import Bounds


@contextmanager
def _service(*arguments: str) -> Iterator[str]:
    """Runs a `ropf` service on a free port, and yields its URL once it listens."""
    command = [ropf.BINARY, *arguments, "--listen=127.0.0.1:0", "--log=warn"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            line = process.stdout.readline() if process.stdout else ""
            if not line.startswith("listening on "):
                raise RuntimeError(f"{' '.join(command)} did not start")
            yield line.split()[-1]
        finally:
            process.kill()


@contextmanager
def _cluster(count: int) -> Iterator[str]:
    """Runs a durable coordinator over `count` workers of one thread, and yields its URL."""
    with ExitStack() as stack:
        data = stack.enter_context(tempfile.TemporaryDirectory())
        urls = [stack.enter_context(_service("worker", "--threads=1")) for _ in range(count)]
        flags = [f"--worker={url}" for url in urls]
        yield stack.enter_context(_service("serve", f"--data-dir={data}", *flags))


def _solve_on(count: int, case: Case, args: Namespace) -> ropf.Run:
    with _cluster(count) as server:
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


def overhead(args: Namespace) -> None:
    """Wall time of --method paper through two one-thread workers, and on two threads."""
    header(
        f"Two workers against two threads (median of {args.repeats})",
        *["Case", "Threads, seconds", "Workers, seconds", "Ratio"],
        *["Threads, gap %", "Workers, gap %"],
    )
    cases = select(paper_cases(), args.cases)
    paper = {"method": "paper", "controls": "paper"}
    local: dict[Case, list[Bounds]] = {case: [] for case in cases}
    remote: dict[Case, list[Bounds]] = {case: [] for case in cases}
    for _ in range(args.repeats):
        # New workers each time, so that none has a problem in its cache.
        with _cluster(2) as server:
            for case in cases:
                local[case].append(ropf.solve(case, threads=2, **paper).end)
                remote[case].append(ropf.solve(case, server=server, **paper).end)

    total_local = total_remote = 0.0
    for case in cases:
        sides = [local[case], remote[case]]
        if any(end.upper is None for ends in sides for end in ends):
            sys.exit(f"{case.name}: a run found no solution, so its time means nothing")
        here, there = (median(end.seconds for end in ends) for ends in sides)
        gaps = (median(end.gap for end in ends) for ends in sides)
        total_local, total_remote = total_local + here, total_remote + there
        row(case.name, number(here, 3), number(there, 3), number(there / here), *map(number, gaps))
    ratio = total_remote / total_local
    row("Total", number(total_local, 3), number(total_remote, 3), number(ratio), "", "")
    print()
    target("Total time through workers, over in-process", ratio, "at most", 1.15)
