"""The same MINLP under `--controls paper`, for SCIP.

Flows are linear in w = |V_i|², c = Re V_i V_j* and s = Im V_i V_j*. Each control is the hull of
its levels, every variable has its natural bounds, and the cone c² + s² ≤ w_i w_j is stated
outright, so that SCIP starts from the SOC relaxation. The formulations differ in how they tie
w, c and s to the voltages.
"""

import math
from typing import NamedTuple

from pyscipopt import SCIP_EVENTTYPE, Expr, Model, Variable, cos, quicksum, sin

from .matpower_case import Branch, Network
from .trace import Bounds, Trace

RATIOS = [0.9, 0.95, 1.0, 1.05, 1.1]
FORMULATIONS = ["polar", "rectangular", "angles", "both"]


class Product(NamedTuple):
    """V_i V_j* of two buses that a branch joins, the lower id first."""

    c: Variable
    s: Variable
    angle_min: float
    angle_max: float


class Builder:
    def __init__(self, network: Network, formulation: str) -> None:
        self.network = network
        self.model = Model()
        self.start: list[tuple[Variable, bool]] = []
        self.w = {i: self.var(b.vm_min**2, b.vm_max**2) for i, b in network.buses.items()}
        self.products = {pair: self.product(*pair, *a) for pair, a in self.angle_limits().items()}
        self.p = {i: Expr() - bus.load.real for i, bus in network.buses.items()}
        self.q = {i: Expr() - bus.load.imag for i, bus in network.buses.items()}

        self.add_generators()
        self.add_shunts()
        for branch in network.branches:
            self.add_branch(branch)
        for surplus in [*self.p.values(), *self.q.values()]:
            self.model.addCons(surplus == 0)
        if formulation in ("rectangular", "both"):
            self.tie_to_rectangular_voltages()
        if formulation != "rectangular":
            self.tie_to_angles(with_magnitudes=formulation != "angles")
        self.suggest_start()

    def var(self, least: float, most: float) -> Variable:
        return self.model.addVar(lb=least, ub=most)

    def angle_limits(self) -> dict[tuple[int, int], tuple[float, float]]:
        limits: dict[tuple[int, int], tuple[float, float]] = {}
        for branch in self.network.branches:
            i, j, least, most = branch.from_bus, branch.to_bus, branch.angle_min, branch.angle_max
            if i > j:
                i, j, least, most = j, i, -most, -least
            known = limits.get((i, j), (least, most))
            limits[i, j] = max(least, known[0]), min(most, known[1])
        return limits

    def product(self, i: int, j: int, least: float, most: float) -> Product:
        near, far = self.network.buses[i], self.network.buses[j]
        largest = near.vm_max * far.vm_max
        c = self.var(near.vm_min * far.vm_min * math.cos(max(-least, most)), largest)
        s = self.var(largest * math.sin(least), largest * math.sin(most))
        self.model.addCons(s >= math.tan(least) * c)
        self.model.addCons(s <= math.tan(most) * c)
        self.model.addCons(c * c + s * s <= self.w[i] * self.w[j])
        return Product(c, s, least, most)

    def add_generators(self) -> None:
        total = Expr()
        for unit in self.network.generators:
            output = self.var(unit.least.real, unit.most.real)
            self.p[unit.bus] += output
            self.q[unit.bus] += self.var(unit.least.imag, unit.most.imag)
            cost = quicksum(c * output**power for power, c in enumerate(unit.cost) if c)
            if cost.degree() > 1:
                curve, cost = cost, self.model.addVar(lb=None)
                self.model.addCons(cost >= curve)
            total += cost
        self.model.setObjective(total)

    def choose(self, levels: list[float], in_file: float) -> list[Variable]:
        choices = [self.model.addVar(vtype="B") for _ in levels]
        nearest = min(levels, key=lambda level: abs(level - in_file))
        self.start += [(choice, level == nearest) for choice, level in zip(choices, levels)]
        self.model.addCons(quicksum(choices) == 1)
        return choices

    def split(self, whole: Variable, choices: list[Variable]) -> list[Variable]:
        """Parts of which the chosen one is `whole`, and the others are 0."""
        least, most = whole.getLbOriginal(), whole.getUbOriginal()
        parts = [self.var(min(least, 0), max(most, 0)) for _ in choices]
        for part, chosen in zip(parts, choices):
            self.model.addCons(part >= least * chosen)
            self.model.addCons(part <= most * chosen)
        self.model.addCons(quicksum(parts) == whole)
        return parts

    def suggest_start(self) -> None:
        """The settings nearest to the file's, for SCIP to complete. ropf also starts there."""
        if not self.start:
            return
        partial = self.model.createPartialSol()
        for choice, is_chosen in self.start:
            self.model.setSolVal(partial, choice, is_chosen)
        self.model.addSol(partial)
        # One short try, since the settings may admit no solution.
        limits = {"maxunknownrate": 1, "solutions": 1, "minnodes": 1, "maxnodes": 1}
        self.model.setParams({f"heuristics/completesol/{k}": v for k, v in limits.items()})

    def add_shunts(self) -> None:
        for i, bus in self.network.buses.items():
            self.p[i] -= bus.shunt.real * self.w[i]
            if bus.shunt.imag:
                _, when_on = self.split(self.w[i], self.choose([0, 1], in_file=1))
                self.q[i] += bus.shunt.imag * when_on

    def add_branch(self, branch: Branch) -> None:
        i, j = branch.from_bus, branch.to_bus
        product = self.products[min(i, j), max(i, j)]
        w, c, s = (Expr() + whole for whole in (self.w[i], product.c, product.s))
        if branch.ratio:
            choices = self.choose(RATIOS, branch.ratio)
            w, c, s = (
                quicksum(part / t**power for part, t in zip(self.split(whole, choices), RATIOS))
                for whole, power in [(self.w[i], 2), (product.c, 1), (product.s, 1)]
            )
        s = s if i < j else -s
        own = (branch.admittance + 0.5j * branch.charging).conjugate()
        across = -branch.admittance.conjugate()
        ends = [(i, w, s, across / branch.shift), (j, self.w[j], -s, across * branch.shift)]
        for bus, w, s, mutual in ends:
            # The power that enters is own w + mutual (c + js).
            p, q = (self.var(-branch.rating, branch.rating) for _ in range(2))
            self.model.addCons(p == own.real * w + mutual.real * c - mutual.imag * s)
            self.model.addCons(q == own.imag * w + mutual.imag * c + mutual.real * s)
            self.model.addCons(p * p + q * q <= branch.rating**2)
            self.p[bus] -= p
            self.q[bus] -= q

    def tie_to_rectangular_voltages(self) -> None:
        e, f = {}, {}
        for i, bus in self.network.buses.items():
            e[i] = self.var(bus.vm_min if bus.is_reference else -bus.vm_max, bus.vm_max)
            f[i] = self.var(0, 0) if bus.is_reference else self.var(-bus.vm_max, bus.vm_max)
            self.model.addCons(self.w[i] == e[i] * e[i] + f[i] * f[i])
        for (i, j), product in self.products.items():
            self.model.addCons(product.c == e[i] * e[j] + f[i] * f[j])
            self.model.addCons(product.s == f[i] * e[j] - e[i] * f[j])

    def tie_to_angles(self, with_magnitudes: bool) -> None:
        va, vm = {}, {}
        for i, bus in self.network.buses.items():
            va[i] = self.var(0, 0) if bus.is_reference else self.model.addVar(lb=None)
            if with_magnitudes:
                vm[i] = self.var(bus.vm_min, bus.vm_max)
                self.model.addCons(self.w[i] == vm[i] * vm[i])
        for (i, j), (c, s, least, most) in self.products.items():
            angle = self.var(least, most)
            self.model.addCons(angle == va[i] - va[j])
            if with_magnitudes:
                self.model.addCons(c == vm[i] * vm[j] * cos(angle))
                self.model.addCons(s == vm[i] * vm[j] * sin(angle))
            else:
                self.model.addCons(c * c + s * s >= self.w[i] * self.w[j])
                self.model.addCons(s * cos(angle) == c * sin(angle))


def solve(network: Network, formulation: str, gap: float, seconds: float) -> Trace:
    """On one thread. The time that Python takes to build the model is not counted."""
    model = Builder(network, formulation).model
    model.hideOutput()
    # SCIP divides by the lower bound, and ropf by the upper.
    model.setParams({"limits/gap": gap / (100 - gap), "limits/time": seconds, "lp/threads": 1})
    # At 118 buses these three each solve the root LP from scratch, and find nothing.
    for heuristic in ["clique", "locks", "shiftandpropagate"]:
        model.setParam(f"heuristics/{heuristic}/freq", -1)
    moments: list[Bounds] = []

    def record(*_: object) -> None:
        lower = model.getDualbound()
        upper = model.getSolObjVal(model.getBestSol()) if model.getNSols() else None
        is_known = not model.isInfinity(abs(lower))
        moments.append(Bounds(model.getSolvingTime(), lower if is_known else None, upper))

    events = [SCIP_EVENTTYPE.BESTSOLFOUND, SCIP_EVENTTYPE.DUALBOUNDIMPROVED]
    model.attachEventHandlerCallback(record, events)
    model.optimize()
    record()
    return Trace(list(moments))
