"""The plot of gap against time."""

import math
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from .trace import Trace

COLOURS = ["#2563c9", "#e08a1e"]
LEAST_GAP, WIDEST_GAP = 0.01, 100.0
EARLIEST_SECONDS = 0.01


def gap_against_time(panels: dict[str, dict[str, Trace]], seconds: float, path: Path) -> None:
    """A panel for each case, and in it a line for each solver."""
    columns = min(4, len(panels))
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(2.6 * columns + 0.6, 1.9 * rows + 0.8), layout="constrained")
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).flatten()
    for axes, (case, traces) in zip(grid, panels.items()):
        for colour, (solver, trace) in zip(COLOURS, traces.items()):
            known = [bounds for bounds in trace.moments if bounds.gap < math.inf]
            times = [max(bounds.seconds, EARLIEST_SECONDS) for bounds in known]
            gaps = [min(max(bounds.gap, LEAST_GAP), WIDEST_GAP) for bounds in known]
            axes.step(times, gaps, where="post", color=colour, label=solver)
            axes.plot(times[-1:], gaps[-1:], "o", color=colour, markersize=4)
            if not known:
                note = f"{solver}: no solution"
                axes.text(0.97, 0.88, note, color=colour, ha="right", transform=axes.transAxes)
        axes.set(xscale="log", xlim=(0.7 * EARLIEST_SECONDS, 1.5 * seconds))
        axes.set(yscale="log", ylim=(0.7 * LEAST_GAP, 1.5 * WIDEST_GAP))
        axes.set_title(case, fontsize=10)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
        axes.grid(color="#e3e7ed")
        axes.spines[["top", "right"]].set_visible(False)
    for axes in grid[len(panels) :]:
        axes.set_visible(False)
    figure.supxlabel("Seconds, on one thread", fontsize=10)
    figure.supylabel("Proven gap, %", fontsize=10)
    handles, labels = grid[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=len(labels), frameon=False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "ropf"}):
        figure.savefig(path, metadata={"Date": None})
