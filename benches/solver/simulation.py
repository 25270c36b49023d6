"""What more workers would give a large run, simulated from the times of its tasks."""

import re
import subprocess
from argparse import Namespace
from typing import NamedTuple

from . import ropf
from .cases import Case, pglib_cases, select
from .table import header, number, row

WORKERS = (2, 8, 64, 512)
LOGGED = re.compile(r'task ended kind="(\w+)" size=(\d+) start=(\S+) seconds=(\S+)')
HEURISTICS = ("nlp", "dive", "milp")


class Task(NamedTuple):
    kind: str
    solves: int
    start: float
    seconds: float


def _record(case: Case, limit: float, gap: float) -> list[Task]:
    """On one thread, so that no task's time includes another's."""
    command = [ropf.BINARY, "solve", str(case.path), "--quiet", "--threads=1", f"--gap={gap}"]
    command += [f"--time-limit={limit}", "--log=ropf_coordinator=debug"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    found = LOGGED.findall(log)
    return [Task(kind, int(size), float(start), float(time)) for kind, size, start, time in found]


def _steps(tasks: list[Task]) -> list[list[Task]]:
    """Sets of tasks that can run together, each of which must wait for the set before it.

    The opening NLP, dive and two relaxations need nothing. After them, rounds and root solves
    alternate. A later NLP holds nothing up, so it joins the step that it fell in.
    """
    steps = [tasks[:4]]
    is_in_round = False
    for task in tasks[4:]:
        if task.kind not in HEURISTICS:
            if task.kind in ("relaxation", "nodes") or not is_in_round:
                steps.append([])
            is_in_round = task.kind not in ("relaxation", "nodes")
        steps[-1].append(task)
    return steps


def _seconds(steps: list[list[Task]], workers: float) -> float:
    """A step takes its share of the work, or its longest single solve. Messages take no time."""
    return sum(
        max(sum(t.seconds for t in step) / workers, max(t.seconds / t.solves for t in step))
        for step in steps
    )


def workers(args: Namespace) -> None:
    """The serial share of a large run, and a simulation of the same work on more workers."""
    header(
        f"Simulated seconds for the tasks of one run, `--gap {args.gap:g}`",
        *["Case", "Tasks", "One worker, measured", "Serial share %"],
        *(f"{count} workers" for count in WORKERS),
    )
    for case in select([case for case in pglib_cases() if case.group == "typical"], args.cases):
        tasks = _record(case, args.limit, args.gap)
        steps = _steps(tasks)
        total = sum(task.seconds for task in tasks)
        serial = 100 * _seconds(steps, float("inf")) / total
        simulated = (number(_seconds(steps, count), 1) for count in WORKERS)
        row(case.name, str(len(tasks)), number(total, 1), number(serial, 0), *simulated)
