"""Breaks a Compose cluster in four ways during a batch, and checks every result."""

import argparse
import shutil
import signal
import sys
import time
from pathlib import Path

import grpc

from ..solver.table import header, number, row
from . import checks, faults, workload
from .cluster import running_cluster
from .trial import Trial
from .waiting import Failure, say, until

MOST_SECONDS = 1800
LISTED = 5


def run(output: Path) -> bool:
    """Whether every check holds."""
    logs, results = output / "logs", output / "results"
    for folder in logs, results:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)

    with running_cluster(logs) as cluster:
        trial = Trial(cluster)
        began = time.monotonic()
        recoveries = []
        for recovery in faults.inflict_all(trial):
            say(f"recovered after {recovery.recovered_seconds:.1f} s")
            recoveries.append(recovery)

        say(f"waiting for the last {trial.unfinished()} scenarios")
        until("the batch has ended", trial.has_ended, workload.SCENARIOS * workload.RUN_SECONDS)
        seconds = time.monotonic() - began
        trial.require_no_crash()
        say("checking the results")
        evidence = checks.gather(trial, results)

    header("Recovery", "Fault", "In flight", "Recovered, s", "Back, s")
    for each in recoveries:
        row(each.fault, each.hit, number(each.recovered_seconds, 1), number(each.back_seconds, 1))
    print(f"\n{faults.DEFINITIONS}")
    again = sum(run.attempts > 1 for run in evidence.runs)
    print(f"\nThe batch took {seconds:.0f} s, and {again} of its runs took more than one attempt.")

    failures = checks.failures(evidence)
    header("Checks", "Of each scenario", "Pass", "Fail")
    for text, failed in failures.items():
        examples = f" ({', '.join(failed[:LISTED])})" if failed else ""
        row(text, workload.SCENARIOS - len(failed), f"{len(failed)}{examples}")
    return not any(failures.values())


def _stop(signal_number: int, _frame: object) -> None:
    is_late = signal_number == signal.SIGALRM
    raise Failure(f"the run took over {MOST_SECONDS} s" if is_late else "interrupted")


def main() -> None:
    parser = argparse.ArgumentParser(prog="make faults", description=__doc__)
    parser.add_argument("--output", type=Path, required=True, help="a folder for logs and results")
    output = parser.parse_args().output
    # As exceptions, these leave no container behind.
    for each in signal.SIGALRM, signal.SIGHUP, signal.SIGINT, signal.SIGTERM:
        signal.signal(each, _stop)
    signal.alarm(MOST_SECONDS)
    try:
        if not run(output):
            raise Failure("a check does not hold")
    except Failure as failure:
        sys.exit(f"error: {failure}")
    except grpc.RpcError as error:
        sys.exit(f"error: a coordinator answered {error.code().name}: {error.details()}")


main()
