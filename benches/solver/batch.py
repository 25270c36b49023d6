"""A batch of scenarios through a coordinator and its workers."""

import json
import random
import subprocess
import tempfile
import time
from argparse import Namespace
from dataclasses import dataclass

from .cases import Case, paper_cases, select
from .cluster import cluster
from .ropf import BINARY
from .table import header, number, row, target

LOAD_RANGE = (0.8, 1.02)


@dataclass(frozen=True)
class Measurement:
    solved: int
    seconds: float
    coordinator_cpu_seconds: float
    worker_cpu_seconds: float
    coordinator_peak_mb: float

    @property
    def coordinator_percent(self) -> float:
        total = self.coordinator_cpu_seconds + self.worker_cpu_seconds
        return 100 * self.coordinator_cpu_seconds / total


def load_table(count: int) -> str:
    """Every scenario has a load of its own, and a shorter table is the start of a longer one."""
    draw = random.Random(1)
    rows = (f"s{k},load_scale,{draw.uniform(*LOAD_RANGE):.6f}\n" for k in range(count))
    return "scenario,change,value\n" + "".join(rows)


def _measure(case: Case, count: int, worker_count: int, args: Namespace) -> Measurement:
    with tempfile.NamedTemporaryFile("w") as table, cluster(worker_count) as (coordinator, workers):
        print(load_table(count), file=table, flush=True)
        command = [BINARY, "batch", str(case.path), table.name, f"--server={coordinator.url}"]
        command += [f"--method={args.method}", f"--controls={args.controls}", f"--gap={args.gap}"]
        command += [f"--time-limit={args.limit}", "--json=-", "--quiet"]
        start = time.perf_counter()
        process = subprocess.run(command, capture_output=True, text=True)
        seconds = time.perf_counter() - start
        if process.returncode != 0:
            raise RuntimeError(f"the batch exited with {process.returncode}: {process.stderr}")
        scenarios = json.loads(process.stdout)["scenarios"]
        return Measurement(
            solved=sum(scenario["gap_percent"] is not None for scenario in scenarios),
            seconds=seconds,
            coordinator_cpu_seconds=coordinator.cpu_seconds(),
            worker_cpu_seconds=sum(worker.cpu_seconds() for worker in workers),
            coordinator_peak_mb=coordinator.peak_mb(),
        )


def _report(case: Case, count: int, worker_count: int, args: Namespace) -> Measurement:
    run = _measure(case, count, worker_count, args)
    figures = [run.seconds, count / run.seconds, run.coordinator_percent, run.coordinator_peak_mb]
    row(worker_count, count, run.solved, *map(number, figures))
    return run


def throughput(args: Namespace) -> None:
    """Scenarios per second with one worker and with two, and the coordinator's CPU and memory."""
    for case in select(paper_cases(), args.cases):
        columns = ["Workers", "Scenarios", "With a gap", "Seconds", "Per second"]
        columns += ["Coordinator, % of CPU", "Coordinator, peak MB"]
        header(f"Scenarios of {case.name}, --method {args.method}", *columns)
        few = _report(case, max(args.count // 10, 1), 2, args)
        one = _report(case, args.count, 1, args)
        two = _report(case, args.count, 2, args)
        print()
        target("Throughput of two workers over one", one.seconds / two.seconds, "at least", 1.8)
        share = max(one.coordinator_percent, two.coordinator_percent)
        target("Coordinator's share of the CPU, %", share, "at most", 10)
        growth = two.coordinator_peak_mb / few.coordinator_peak_mb
        print(f"- Coordinator's peak memory for ten times the scenarios: {growth:.3f} times")
