"""Just enough of a MATPOWER reader for the benchmark cases, in per unit and radians."""

import cmath
import math
import re
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Bus:
    is_reference: bool
    load: complex
    shunt: complex
    vm_min: float
    vm_max: float


@dataclass(frozen=True)
class Generator:
    bus: int
    least: complex
    most: complex
    cost: list[float]
    """Coefficients for output in p.u., the constant first."""


@dataclass(frozen=True)
class Branch:
    from_bus: int
    to_bus: int
    admittance: complex
    charging: float
    rating: float
    ratio: float
    """0 for a line."""
    shift: complex
    """Of magnitude 1."""
    angle_min: float
    angle_max: float


@dataclass(frozen=True)
class Network:
    buses: dict[int, Bus]
    generators: list[Generator]
    branches: list[Branch]


def read(path: Path) -> Network:
    text = re.sub(r"%.*", "", path.read_text())

    def table(name: str) -> list[list[float]]:
        (body,) = re.findall(rf"mpc\.{name}\s*=\s*\[(.*?)\]", text, re.DOTALL)
        rows = (line.split() for line in re.split(r"[;\n]", body))
        return [[float(cell) for cell in cells] for cells in rows if cells]

    base = float(re.findall(r"mpc\.baseMVA\s*=\s*([\d.]+)", text)[0])
    buses = {
        int(r[0]): Bus(r[1] == 3, complex(*r[2:4]) / base, complex(*r[4:6]) / base, r[12], r[11])
        for r in table("bus")
    }
    generators = [
        Generator(int(r[0]), complex(r[9], r[4]) / base, complex(r[8], r[3]) / base, _cost(c, base))
        for r, c in zip(table("gen"), table("gencost"), strict=True)
        if r[7] > 0
    ]
    return Network(buses, generators, [_branch(r, base) for r in table("branch") if r[10]])


def _cost(row: list[float], base: float) -> list[float]:
    if row[0] != 2:
        raise ValueError("only polynomial costs are read")
    return [c * base**power for power, c in enumerate(reversed(row[4 : 4 + int(row[3])]))]


def _branch(row: list[float], base: float) -> Branch:
    if not (-90 < row[11] < 0 < row[12] < 90 and row[5] > 0):
        raise ValueError("each branch needs a rating, and angle limits around 0 within 90 degrees")
    return Branch(
        from_bus=int(row[0]),
        to_bus=int(row[1]),
        admittance=1 / complex(*row[2:4]),
        charging=row[4],
        rating=row[5] / base,
        ratio=row[8],
        shift=cmath.rect(1, math.radians(row[9])),
        angle_min=math.radians(row[11]),
        angle_max=math.radians(row[12]),
    )
