"""What more workers give a large run after its root: two real ones, and many simulated ones."""

import json
import subprocess
from argparse import Namespace
from math import sqrt
from typing import NamedTuple

from . import ropf
from .cases import Case, pglib_cases, select
from .cluster import cluster
from .conic import TOOL
from .table import header, number, row, target
from .trace import Bounds

MESSAGE_SECONDS = 0.002
SHARES = (0.25, 0.5, 1)
"""Of the time after the root. A gap falls in steps, so one ratio alone would be luck."""


class Simulated(NamedTuple):
    root_seconds: float
    seconds: float
    lower_bound: float
    upper_bound: float | None
    busy_share: float

    @property
    def after_root(self) -> float:
        return self.seconds - self.root_seconds


def _simulate(case: Case, workers: int, limit: float, *flags: str) -> Simulated:
    command = [TOOL, "simulate", str(case.path), f"--workers={workers}", f"--seconds={limit}"]
    command += [f"--message-seconds={MESSAGE_SECONDS}", *flags]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return Simulated(**json.loads(output))


def simulated(args: Namespace) -> None:
    """A simulation of the time to the bound that one worker has `--limit` after the root."""
    header(
        f"Simulated, with {1000 * MESSAGE_SECONDS:g} ms for a message",
        *["Case", "Workers", "Gap % to one worker's cost", "Gap % to its own", "Root, s"],
        *["After the root, s", "Busy %", "Times sooner"],
    )
    ratios = []
    for case in select(pglib_cases(), args.cases):
        one = _simulate(case, 1, args.limit)
        goal = f"--bound={one.lower_bound!r}"
        # Each simulated second takes a real one for every worker, so a slow run is given up.
        runs = [one, *(_simulate(case, n, args.limit / sqrt(n), goal) for n in args.workers)]
        for count, run in zip([1, *args.workers], runs, strict=True):
            gaps = (Bounds(0, run.lower_bound, of.upper_bound).gap for of in (one, run))
            ratio = one.after_root / run.after_root if run.lower_bound >= one.lower_bound else 0
            row(
                *[case.name, str(count), *(number(gap, 4) for gap in gaps)],
                *map(number, [run.root_seconds, run.after_root]),
                *[number(100 * run.busy_share, 0), number(ratio)],
            )
        ratios.append(ratio)
    print()
    target(f"Least ratio with {args.workers[-1]} workers", min(ratios), "at least", 20)


def _solve_on(count: int, case: Case, gap: float, limit: float) -> ropf.Run:
    with cluster(count) as (server, _):
        return ropf.solve(case, server=server.url, gap=gap, time_limit=limit)


def real(args: Namespace) -> None:
    """With one worker process and two, the time to the gaps that one has on its way to `--limit`."""
    header(
        "Two workers against one",
        *["Case", "Gap %", "One, after the root, s", "Two, s", "Speed-up", "From the start"],
    )
    ratios = []
    for case in select(pglib_cases(), args.cases):
        alone = _solve_on(1, case, 0, args.limit)
        left = args.limit - alone.root_seconds
        gaps = [alone.trace.at(alone.root_seconds + share * left).gap for share in SHARES]
        runs = [alone, _solve_on(2, case, min(gaps), args.limit)]
        for gap in gaps:
            whole = [run.trace.seconds_to(gap) for run in runs]
            one, two = (run.trace.seconds_to(gap) - run.root_seconds for run in runs)
            ratios.append(one / two)
            row(case.name, number(gap, 4), *map(number, [one, two, one / two, whole[0] / whole[1]]))
    print()
    target("Least speed-up", min(ratios), "at least", 1.7)
