"""Benchmarks of the solver, as Markdown. ROPF names the binary, and ROPF_CASES the cases."""

import math
from argparse import ArgumentDefaultsHelpFormatter, ArgumentParser, Namespace
from pathlib import Path
from typing import Callable

from . import batch, conic, gaps, large, outages, paper, peer, runopp, scaling, scip, size, stores, workers


def main() -> None:
    parser = ArgumentParser(prog="python -m benches.solver", description=__doc__)
    parts = parser.add_subparsers(required=True, metavar="PART")

    def part(
        name: str, run: Callable[[Namespace], None], cases: str = "", limit: float | None = None
    ) -> ArgumentParser:
        summary = f"{run.__doc__}".replace("%", "%%")
        sub = parts.add_parser(name, help=summary, formatter_class=ArgumentDefaultsHelpFormatter)
        sub.set_defaults(run=run)
        sub.add_argument("--cases", default=cases, help="a regular expression over case names")
        if limit:
            sub.add_argument("--limit", type=float, default=limit, help="seconds for each run")
        return sub

    part("paper", paper.table_one)
    sub = part("threads", paper.threads, cases="^118_")
    sub.add_argument("--repeats", type=int, default=3, help="runs of each kind")

    sub = part("scip", peer.compare, limit=60)
    sub.add_argument("--cap", type=float, default=120, help="seconds for SCIP")
    sub.add_argument("--jobs", type=int, default=1, help="cases to run at once, on a core each")
    sub.add_argument("--formulation", choices=scip.FORMULATIONS, default="polar", help="of SCIP")
    sub.add_argument("--out", type=Path, default="target/bench", help="for the JSON and the plot")
    sub.add_argument("--scip-from", type=Path, help="take SCIP's runs from an earlier scip.json")

    sub = part("conic", conic.tasks, cases=conic.RECORDED, limit=8)
    sub.add_argument("--jobs", type=int, default=1, help="cases to run at once, on a core each")
    sub.add_argument("--wide", action="store_true", help="cliques of 12 nodes, not Clarabel's 6")
    part("conic-threads", conic.threads, cases="^9241_pegase$")
    part("sooner", conic.sooner, cases=conic.WHOLE, limit=15)

    sub = part("gaps", gaps.by_time_limit)
    sub.add_argument("--limits", type=float, nargs="+", default=[3, 60], help="seconds")
    sub.add_argument("--controls", choices=["paper", "standard"], default="paper")
    sub = part("overhead", workers.overhead)
    sub.add_argument("--repeats", type=int, default=3, help="runs of each kind")
    sub = part("workers", workers.scaling, cases="^118_ieee__api$", limit=300)
    sub.add_argument("--gap", type=float, default=3, help="percent")
    sub = part("batch", batch.throughput, cases="^30_ieee$", limit=300)
    sub.add_argument("--count", type=int, default=1000, help="of scenarios")
    sub.add_argument("--method", choices=["auto", "paper"], default="paper", help="of ropf solve")
    sub.add_argument("--controls", default="paper", help="as for ropf solve")
    sub.add_argument("--gap", type=float, default=0.1, help="percent")
    sub = part("stores", stores.compare, cases="^30_ieee$")
    sub.add_argument("--count", type=int, default=200, help="of scenarios that are solved")
    sub.add_argument("--large", type=int, default=200_000, help="scenarios of the large batch")

    sub = part("screen", outages.screening)
    sub.add_argument("--every", type=int, default=8, help="pypowsybl gets one outage in this many")
    part("secure", outages.secure, limit=60)
    part("secure-soft", outages.soft, limit=900)

    part("large", large.goals, limit=math.inf)
    sub = part("sweep", large.sweep, limit=60)
    sub.add_argument("--jobs", type=int, default=1, help="cases to run at once, on a core each")
    part("two-workers", scaling.real, cases="^(2869|9241|13659)_pegase$", limit=100)
    sub = part("simulate", scaling.simulated, cases="^(8387|9241|13659)_pegase$", limit=70)
    sub.add_argument("--workers", type=int, default=64, help="beside one")
    sub.add_argument("--jobs", type=int, default=1, help="cases to run at once, on a core each")
    part("baseline", size.baseline, limit=300)
    sub = part("matpower", size.first_solution, limit=300)
    sub.add_argument("--least-buses", type=int, default=1354, help="of a case")
    sub = part("runopp", runopp.compare, limit=30)
    sub.add_argument("--repeats", type=int, default=3, help="runs of each kind")

    args = parser.parse_args()
    args.run(args)


if __name__ == "__main__":
    main()
