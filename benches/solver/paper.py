"""The paper's method beside the paper's Table 1."""

from argparse import Namespace
from statistics import mean, median

from . import ropf
from .cases import paper_cases, select
from .table import header, number, row, target, yes_no


def table_one(args: Namespace) -> None:
    """Gaps, bounds and times of --method paper beside the paper's Table 1."""
    cases = select(paper_cases(), args.cases)
    header(
        "The paper's method",
        *["Case", "Lower bound", "Upper bound", "Gap %", "Paper's gap %"],
        *["Seconds", "Paper's seconds", "Meets the table"],
    )
    ends, misses = [], 0
    for case in cases:
        end = ropf.solve(case, method="paper", controls="paper").end
        meets = (
            end.gap <= case.paper_gap + max(0.1, 0.05 * case.paper_gap)
            and ropf.percent_above(end.upper, case.paper_ub) <= 0.05
            # The reference has four decimals.
            and end.lower is not None
            and end.lower <= case.best_known + 5e-5
        )
        ends.append(end)
        misses += not meets
        figures = [end.lower, end.upper, end.gap, case.paper_gap, end.seconds, case.paper_seconds]
        row(case.name, *map(number, figures), yes_no(meets))
    mean_gap = mean(end.gap for end in ends)
    means = [mean_gap, mean(case.paper_gap for case in cases)]
    means += [mean(end.seconds for end in ends), mean(case.paper_seconds for case in cases)]
    row("Mean", "", "", *map(number, means), "")
    print("\nThe paper's times are from its own hardware.\n")
    target("Mean gap %", mean_gap, "at most", 6.64)
    target("Cases that miss the table", misses, "at most", 0)


def threads(args: Namespace) -> None:
    """Speed-up of --method paper on two threads, and its peak memory."""
    header(
        f"Two threads against one (median of {args.repeats})",
        *["Case", "One, seconds", "Two, seconds", "Speed-up", "Peak MB"],
    )
    speed_ups, peaks = [], []
    for case in select(paper_cases(), args.cases):
        pairs = [
            [ropf.solve(case, method="paper", controls="paper", threads=n) for n in (1, 2)]
            for _ in range(args.repeats)
        ]
        one, two = (median(run.end.seconds for run in runs) for runs in zip(*pairs))
        speed_ups.append(one / two)
        peaks.append(max(run.peak_mb for pair in pairs for run in pair))
        row(case.name, number(one), number(two), number(one / two), number(peaks[-1], 0))
    print()
    target("Least speed-up", min(speed_ups), "at least", 1.5)
    target("Peak MB", max(peaks), "at most", 300)
