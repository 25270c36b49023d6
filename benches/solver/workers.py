"""Worker processes: one against two, and two against threads."""

import sys
from argparse import Namespace
from statistics import median

from . import ropf
from .cases import Case, paper_cases, select
from .cluster import cluster
from .table import header, number, row, target
from .trace import Bounds


def _solve_on(count: int, case: Case, args: Namespace) -> ropf.Run:
    with cluster(count) as (server, _):
        return ropf.solve(
            case, server=server.url, controls="paper", gap=args.gap, time_limit=args.limit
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
        with cluster(2) as (server, _):
            for case in cases:
                local[case].append(ropf.solve(case, threads=2, **paper).end)
                remote[case].append(ropf.solve(case, server=server.url, **paper).end)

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
