"""Markdown output."""

import math
from typing import Literal


def number(value: float | None, decimals: int = 2) -> str:
    return "-" if value is None or not math.isfinite(value) else f"{value:,.{decimals}f}"


def header(title: str, *columns: str) -> None:
    """Starts a table whose first column is text and whose others are figures."""
    print(f"\n### {title}\n")
    row(*columns)
    row("---", *["---:"] * (len(columns) - 1))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def yes_no(holds: bool) -> str:
    return "yes" if holds else "**no**"


def target(what: str, value: float, side: Literal["at most", "at least"], goal: float) -> None:
    is_met = value <= goal if side == "at most" else value >= goal
    verdict = "met" if is_met else "**missed**"
    print(f"- {what}: {value:.4g} (target {side} {goal:g}: {verdict})", flush=True)
