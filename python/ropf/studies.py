"""`solve`, `screen` and `batch`."""

import copy
import json
import os
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Unpack

from . import command
from .adapters import open_case
from .cases import Source
from .cases.scenarios import (
    Scenarios,
    changes,
    contingency_list,
    scenario_table,
    single_outages,
    with_outages,
)
from .errors import warn
from .options import Contingencies, Options, flags
from .progress import Progress
from .results import Batch, Result, Screening


def solve(
    case: object,
    *,
    contingencies: Contingencies | None = None,
    locked: Iterable[Hashable] = (),
    progress: Progress = None,
    **options: Unpack[Options],
) -> Result:
    """Chooses taps, shunts and dispatch. Ctrl-C returns the best result so far.

    `locked` names transformers and shunts of a pandapower or pypowsybl network that must stay.
    """
    source = _open(case, locked, options.get("hold_dispatch", False))
    with _prepared(source, contingencies, options) as (folder, arguments):
        text = command.run(["solve", *arguments], folder / "out.json", source, progress)
    return Result(json.loads(text), source)


def screen(
    case: object,
    result: Result | None = None,
    *,
    contingencies: Contingencies = "branches",
    progress: Progress = None,
    **options: Unpack[Options],
) -> Screening:
    """Runs a power flow for each outage, from the case as it stands or under `result`'s orders."""
    if result and not isinstance(case, str | os.PathLike):
        # The case may have changed since it was solved, if only by `apply`.
        case = copy.deepcopy(case)
        result.apply(case)
        result = None
    # Outputs move after an outage, so capability curves are needed whole.
    source = _open(case, (), hold_dispatch=False)
    with _prepared(source, contingencies, options, has_controls=False) as (folder, arguments):
        if result:
            arguments.append(str(folder / "result.json"))
            (folder / "result.json").write_text(json.dumps(result.json), encoding="utf-8")
        text = command.run(["screen", *arguments], folder / "out.json", source, progress)
    return Screening(json.loads(text), source.names)


def batch(
    case: object,
    scenarios: Scenarios | None = None,
    *,
    branch_outages: bool = False,
    cross_outages: bool = False,
    contingencies: Contingencies | None = None,
    locked: Iterable[Hashable] = (),
    progress: Progress = None,
    **options: Unpack[Options],
) -> Batch:
    """Solves the case under each scenario. Ctrl-C returns what has been found so far."""
    source = _open(case, locked, options.get("hold_dispatch", False))
    if source.outages("branch") is not None and (branch_outages or cross_outages):
        # The program would take each winding of a transformer for a branch of its own.
        rows = [] if scenarios is None else changes(scenarios)
        outages = single_outages(source, "branch")
        rows = with_outages(rows, outages) if cross_outages else rows
        scenarios = rows + outages if branch_outages else rows
        branch_outages = cross_outages = False
    with _prepared(source, contingencies, options) as (folder, arguments):
        if scenarios is not None:
            arguments.append(str(scenario_table(source, scenarios, folder).absolute()))
        kept = folder / "results"
        more = {"branch_outages": branch_outages, "cross_outages": cross_outages, "results": kept}
        arguments += flags(more)
        text = command.run(["batch", *arguments], folder / "out.json", source, progress)
        results = {int(file.stem): file.read_text("utf-8") for file in kept.glob("*.json")}
    return Batch(json.loads(text), results, source)


def _open(case: object, locked: Iterable[Hashable], hold_dispatch: bool) -> Source:
    source = open_case(case, locked, hold_dispatch)
    for warning in source.warnings:
        warn(warning)
    return source


@contextmanager
def _prepared(
    source: Source, contingencies: Contingencies | None, options: Options, has_controls: bool = True
) -> Iterator[tuple[Path, list[str]]]:
    """A folder that holds the inputs, and the arguments that name them."""
    with TemporaryDirectory(prefix="ropf-") as name:
        folder = Path(name)
        inputs = {"contingencies": contingency_list(source, contingencies, folder)}
        if has_controls:
            inputs["controls"] = source.controls(options.get("controls"), folder)
        yield folder, [str(source.write(folder).absolute()), *flags({**options, **inputs})]
