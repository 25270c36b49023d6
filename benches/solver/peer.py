"""ropf beside SCIP, on one thread each. One SCIP solve per case serves every comparison."""

import json
from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import geometric_mean

from . import matpower_case, plot, ropf, scip
from .cases import PaperCase, paper_cases, select
from .ropf import DEFAULT_GAP
from .table import header, number, row, target, yes_no
from .trace import Bounds, Trace

SOLVERS = ("scip", "paper", "auto")
LEAST_BUSES_IN_MEANS = 14


@dataclass(frozen=True)
class Race:
    name: str
    size: int
    best_known: float
    scip: Trace
    paper: Trace
    auto: Trace


def compare(args: Namespace) -> None:
    """ropf beside SCIP: time to the paper's gap, the gap at 60 s, and time to 1%."""
    cases = select(paper_cases(), args.cases)
    earlier = _load(args.scip_from) if args.scip_from else {}
    args.out.mkdir(parents=True, exist_ok=True)
    races: list[Race] = []
    with ProcessPoolExecutor(args.jobs) as pool:
        for race in pool.map(partial(_race, args), cases, [earlier.get(c.name) for c in cases]):
            races.append(race)
            _save(races, args.out / "scip.json")

    if earlier:
        print(f"SCIP's runs are the earlier ones in {args.scip_from}, where it has them.")
    _paper_table(races, args.cap)
    _auto_table(races, args.limit, args.cap)
    _agreement_table(races)
    panels = {
        race.name: {"ropf": race.auto, "SCIP": race.scip}
        for race in [r for r in races if r.size >= LEAST_BUSES_IN_MEANS] or races
    }
    plot.gap_against_time(panels, args.cap, args.out / "gap-against-time.svg")


def _race(args: Namespace, case: PaperCase, peer: Trace | None) -> Race:
    paper = ropf.solve(case, method="paper", controls="paper", threads=1, time_limit=args.cap)
    auto = ropf.solve(case, controls="paper", threads=1, time_limit=args.limit)
    if peer is None:
        peer = scip.solve(matpower_case.read(case.path), args.formulation, DEFAULT_GAP, args.cap)
    return Race(case.name, case.size, case.best_known, peer, paper.trace, auto.trace)


def _save(races: list[Race], path: Path) -> None:
    """Each moment is [seconds, lower bound, upper bound]."""
    traces = {race.name: {name: getattr(race, name).moments for name in SOLVERS} for race in races}
    path.write_text(json.dumps(traces))


def _load(path: Path) -> dict[str, Trace]:
    races = json.loads(path.read_text())
    return {name: Trace([Bounds(*at) for at in race["scip"]]) for name, race in races.items()}


def _capped(seconds: float, cap: float) -> str:
    return number(seconds) if seconds <= cap else "not reached"


def _mean_ratio(races: list[Race], ratios: list[float], goal: float) -> None:
    counted = [ratio for race, ratio in zip(races, ratios) if race.size >= LEAST_BUSES_IN_MEANS]
    if counted:
        what = f"Geometric mean ratio over {len(counted)} cases of {LEAST_BUSES_IN_MEANS}+ buses"
        target(what, geometric_mean(counted), "at least", goal)


def _paper_table(races: list[Race], cap: float) -> None:
    header(
        "Time to the gap of `--method paper`",
        *["Case", "Gap %", "ropf, seconds", "SCIP, seconds", "Ratio"],
    )
    ratios = []
    for race in races:
        end = race.paper.end
        theirs = race.scip.seconds_to(max(end.gap, DEFAULT_GAP))
        ours = end.seconds if end.gap < float("inf") else cap
        ratios.append(min(theirs, cap) / ours)
        row(race.name, number(end.gap), number(ours), _capped(theirs, cap), number(ratios[-1], 1))
    print(f"\nSCIP need not go below {DEFAULT_GAP}%. A gap not reached counts as {cap:g} s.\n")
    _mean_ratio(races, ratios, 10)


def _auto_table(races: list[Race], limit: float, cap: float) -> None:
    header(
        f"`--method auto`: the gap at {limit:g} s, and time to 1%",
        *["Case", "ropf, gap %", "SCIP, gap %", "No wider"],
        *["ropf, seconds", "SCIP, seconds", "Ratio"],
    )
    ratios, wider = [], 0
    for race in races:
        gaps = race.auto.end.gap, race.scip.at(limit).gap
        is_no_wider = gaps[0] <= max(gaps[1], DEFAULT_GAP)
        wider += not is_no_wider
        ours, theirs = race.auto.seconds_to(1), race.scip.seconds_to(1)
        ratios.append(min(theirs, cap) / min(ours, cap))
        row(
            *[race.name, *(number(gap, 3) for gap in gaps), yes_no(is_no_wider)],
            *[_capped(ours, cap), _capped(theirs, cap), number(ratios[-1], 1)],
        )
    print(f"\nBoth stop at {DEFAULT_GAP}%. A gap not reached counts as {cap:g} s.\n")
    target("Cases with a wider gap than SCIP's", wider, "at most", 0)
    _mean_ratio(races, ratios, 30)


def _agreement_table(races: list[Race]) -> None:
    """Were the two solving different problems, one's bound would pass the other's cost."""
    header(
        "Where each ended",
        *["Case", "Best known", "ropf's bound", "ropf's cost", "SCIP's bound", "SCIP's cost"],
        "Consistent",
    )
    for race in races:
        ends = [race.auto.end, race.scip.end]
        least_cost = min([race.best_known, *(end.upper for end in ends if end.upper is not None)])
        bounds = [end.lower for end in ends if end.lower is not None]
        is_consistent = all(ropf.percent_above(bound, least_cost) <= 1e-3 for bound in bounds)
        figures = [race.best_known, *(figure for end in ends for figure in (end.lower, end.upper))]
        row(race.name, *map(number, figures), yes_no(is_consistent))
