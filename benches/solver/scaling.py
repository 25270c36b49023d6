"""What more workers give a large run after its root: two real ones, and many simulated ones."""

import json
import subprocess
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from math import inf, sqrt
from typing import NamedTuple

from . import ropf
from .cases import Case, pglib_cases, select
from .cluster import cluster
from .conic import TOOL
from .table import header, number, row, target
from .trace import Bounds, Trace

MESSAGE_SECONDS = 0.002
SHARES = (0.25, 0.5, 1)
"""Of the time after the root. A gap falls in steps, so one ratio alone would be luck."""


class Simulated(NamedTuple):
    root_seconds: float
    trace: Trace
    busy_share: float


def _gaps_on_the_way(run: Simulated | ropf.Run, seconds: float) -> list[float]:
    return [run.trace.at(run.root_seconds + share * seconds).gap for share in SHARES]


def _after_root(run: Simulated | ropf.Run, gap: float) -> float:
    return max(run.trace.seconds_to(gap) - run.root_seconds, 0)


def _simulate(case: Case, workers: int, limit: float, gap: float = 0) -> Simulated:
    command = [TOOL, "simulate", str(case.path), f"--workers={workers}", f"--seconds={limit}"]
    command += [f"--message-seconds={MESSAGE_SECONDS}", f"--gap={gap!r}"]
    report = json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout)
    trace = Trace([Bounds(*moment) for moment in report["moments"]])
    return Simulated(report["root_seconds"], trace, report["busy_share"])


def simulated(args: Namespace) -> None:
    """A simulation of the time to the gaps that one worker has within `--limit` of the root."""

    def race(case: Case) -> tuple[list[float], Simulated, Simulated]:
        one = _simulate(case, 1, args.limit)
        gaps = _gaps_on_the_way(one, args.limit)
        # Each simulated second takes a real one for every worker, so a slow run is given up.
        return gaps, one, _simulate(case, args.workers, args.limit / sqrt(args.workers), min(gaps))

    header(
        f"Simulated, with {1000 * MESSAGE_SECONDS:g} ms for a message",
        *["Case", "Gap %", "One, after the root, s", f"{args.workers}, s", "Speed-up"],
        *["From the start", "Busy %"],
    )
    cases, ratios = select(pglib_cases(), args.cases), []
    with ThreadPoolExecutor(args.jobs) as pool:
        for case, (gaps, one, many) in zip(cases, pool.map(race, cases), strict=True):
            ratios += _compare(case, gaps, one, many, number(100 * many.busy_share, 0))
    print()
    target("Least speed-up", min(ratios, default=0), "at least", 20)


def _compare(
    case: Case, gaps: list[float], one: Simulated | ropf.Run, more: Simulated | ropf.Run, *rest: str
) -> list[float]:
    """Prints a row for each gap, and gives the speed-ups."""
    ratios = []
    for gap in gaps:
        alone, together = _after_root(one, gap), _after_root(more, gap)
        if not alone:
            # One worker had it at the root's end, so there is nothing to shorten.
            continue
        # More workers dive while the root is solved, so they may have the gap when it ends.
        ratios.append(alone / together if together else inf)
        whole = one.trace.seconds_to(gap) / more.trace.seconds_to(gap)
        row(case.name, number(gap, 4), *map(number, [alone, together, ratios[-1], whole]), *rest)
    return ratios


def _solve_on(count: int, case: Case, gap: float, limit: float) -> ropf.Run:
    with cluster(count) as (server, _):
        return ropf.solve(case, server=server.url, gap=gap, time_limit=limit)


def real(args: Namespace) -> None:
    """With one worker process and two, the time to the gaps that one has by `--limit`."""
    header(
        "Two workers against one",
        *["Case", "Gap %", "One, after the root, s", "Two, s", "Speed-up", "From the start"],
    )
    ratios = []
    for case in select(pglib_cases(), args.cases):
        alone = _solve_on(1, case, 0, args.limit)
        gaps = _gaps_on_the_way(alone, args.limit - alone.root_seconds)
        ratios += _compare(case, gaps, alone, _solve_on(2, case, min(gaps), args.limit))
    print()
    target("Least speed-up", min(ratios, default=0), "at least", 1.7)
