"""Runs the `ropf` binary."""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from .cases import Case
from .trace import Bounds, Trace

BINARY = os.environ.get("ROPF", "target/release/ropf")
DEFAULT_GAP = 0.1
EXITS_WITH_RESULT = (0, 3, 4)


@dataclass(frozen=True)
class Run:
    status: str
    trace: Trace
    """On the wall clock: starting, reading and writing are all added to every moment."""
    baseline_cost: float | None
    peak_mb: float
    root_seconds: float = math.inf
    """When the root had been bounded, on the clock of the trace."""

    @property
    def end(self) -> Bounds:
        return self.trace.end


def solve(case: Case, *switches: str, **options: object) -> Run:
    """`time_limit=3` stands for `--time-limit=3`. A run that fails has the status `failed`."""
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    with tempfile.TemporaryDirectory() as folder:
        # A child's own peak would start from this interpreter's, so GNU time stands between.
        memory = Path(folder) / "peak_kb"
        command = ["/usr/bin/time", "--quiet", "--format=%M", f"--output={memory}"]
        command += [BINARY, "solve", str(case.path), "--quiet", "--json=-", *switches, *flags]
        start = time.perf_counter()
        process = subprocess.run(command, capture_output=True, text=True)
        wall = time.perf_counter() - start
        peak_mb = int(memory.read_text()) * 1024 / 1e6
    if process.returncode not in EXITS_WITH_RESULT:
        print(f"{case.name}: exit {process.returncode}: {process.stderr}", file=sys.stderr)
        return Run("failed", Trace([Bounds(wall, None, None)]), None, peak_mb)

    result = json.loads(process.stdout)
    overhead = wall - result["seconds"]
    moments = [
        Bounds(at["seconds"] + overhead, at["lower_bound"], at["upper_bound"])
        for at in [*result["history"], result]
    ]
    baseline = result["baseline"]
    later = (at["seconds"] for at in result["history"] if at["phase"] != "relaxing")
    root = next(later, math.inf) + overhead
    return Run(result["status"], Trace(moments), baseline and baseline["cost"], peak_mb, root)


def percent_above(cost: float | None, reference: float) -> float:
    """Infinite if there is no cost."""
    return float("inf") if cost is None else 100 * (cost - reference) / abs(reference)
