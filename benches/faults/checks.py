"""What must hold once the batch has ended."""

import math
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ropf.v1.run_pb2 import RUN_STATE_DONE, Run, RunResult

from . import workload
from .cluster import COORDINATORS
from .journal import Attempt
from .trial import Trial
from .workload import Bounds

# A solution may use the tolerance of the AC check, and so cost a little less than a valid bound.
RELATIVE_SLACK = 1e-5


@dataclass(frozen=True)
class Evidence:
    runs: list[Run]
    results: dict[str, dict[str, RunResult]]
    """By coordinator and run."""
    first_results: dict[str, RunResult]
    attempts: list[Attempt]
    unlogged: set[tuple[str, int]]
    waited: dict[str, Bounds]
    verified: set[str]
    reference: dict[str, Bounds]


def gather(trial: Trial, folder: Path) -> Evidence:
    runs = list(trial.coordinators[COORDINATORS[0]].runs().values())
    done = [run for run in runs if run.state == RUN_STATE_DONE]
    results = {
        name: {run.id: coordinator.result(run.id) for run in done}
        for name, coordinator in trial.coordinators.items()
    }
    by_scenario = {run.name: results[COORDINATORS[0]][run.id].json for run in done}
    return Evidence(
        runs=runs,
        results=results,
        first_results=trial.first_results,
        waited=workload.bounds_of(trial.cluster.output(trial.waiter, seconds=60)),
        verified=workload.verified(trial.cluster, folder, by_scenario),
        reference=workload.reference(trial.cluster, folder),
        attempts=trial.journal(),
        unlogged=trial.unlogged,
    )


def failures(evidence: Evidence) -> dict[str, list[str]]:
    """Each check, with the scenarios that fail it."""
    counts = Counter(run.name for run in evidence.runs)
    is_done = {run.name: run for run in evidence.runs if run.state == RUN_STATE_DONE}
    names = sorted({*workload.LOAD_SCALES, *counts})
    failed = {
        "It has one run, and that is `DONE`": [
            n for n in names if counts[n] != 1 or n not in is_done
        ]
    }
    for text, holds in CHECKS.items():
        failed[text] = [n for n in names if n not in is_done or not holds(evidence, is_done[n])]
    return failed


def _result(evidence: Evidence, run: Run) -> RunResult:
    return evidence.results[COORDINATORS[0]][run.id]


def _bounds(result: RunResult) -> Bounds:
    summary = result.summary
    return Bounds(
        summary.lower_bound if summary.HasField("lower_bound") else None,
        summary.upper_bound if summary.HasField("upper_bound") else None,
    )


def _has_one_ending(evidence: Evidence, run: Run) -> bool:
    attempts = [each for each in evidence.attempts if each.run_id == run.id]
    endings = [(each.number, ending) for each in attempts for ending in each.endings]
    if not endings:
        return (run.id, run.attempts) in evidence.unlogged
    (number, ending), *others = endings
    # No two attempts take the same time to the nanosecond, so this tells whose result is stored.
    is_stored = math.isclose(ending.solving_seconds, _result(evidence, run).summary.seconds)
    return not others and number == run.attempts and is_stored


def _has_one_holder_at_each_attempt(evidence: Evidence, run: Run) -> bool:
    numbers = [each.number for each in evidence.attempts if each.run_id == run.id]
    return numbers == sorted(set(numbers)) and numbers[-1:] == [run.attempts]


def _is_alike_everywhere(evidence: Evidence, run: Run) -> bool:
    return len({results[run.id].SerializeToString() for results in evidence.results.values()}) == 1


def _is_unchanged(evidence: Evidence, run: Run) -> bool:
    return evidence.first_results.get(run.id) == _result(evidence, run)


def _reached_the_waiter(evidence: Evidence, run: Run) -> bool:
    return evidence.waited.get(run.name) == _bounds(_result(evidence, run))


def _agrees_with_reference(evidence: Evidence, run: Run) -> bool:
    def is_ordered(bound: float | None, cost: float | None) -> bool:
        return bound is not None and cost is not None and bound <= cost + RELATIVE_SLACK * abs(cost)

    own, other = _bounds(_result(evidence, run)), evidence.reference[run.name]
    return is_ordered(own.lower, other.upper) and is_ordered(other.lower, own.upper)


CHECKS = {
    "Its attempts had one holder each, and came in order": _has_one_holder_at_each_attempt,
    "One attempt stored a result: the last, whose result is served": _has_one_ending,
    "Both coordinators serve the same bytes": _is_alike_everywhere,
    "The result is as it was when first seen": _is_unchanged,
    "A `ropf wait` that ran throughout got its bound and cost": _reached_the_waiter,
    "`ropf verify` accepts it": lambda evidence, run: run.name in evidence.verified,
    "Neither its bound nor a fault-free solve's passes the other's cost": _agrees_with_reference,
}
