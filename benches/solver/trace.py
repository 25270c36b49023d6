"""A solver's bounds over time."""

import math
from dataclasses import dataclass
from typing import NamedTuple


class Bounds(NamedTuple):
    seconds: float
    lower: float | None
    upper: float | None

    @property
    def gap(self) -> float:
        """In percent of the upper bound; infinite while a bound is missing."""
        if self.lower is None or not self.upper:
            return math.inf
        return max(0.0, 100 * (self.upper - self.lower) / abs(self.upper))


@dataclass(frozen=True)
class Trace:
    """In order of time. The last moment is the end of the run."""

    moments: list[Bounds]

    @property
    def end(self) -> Bounds:
        return self.moments[-1]

    def at(self, seconds: float) -> Bounds:
        earlier = [bounds for bounds in self.moments if bounds.seconds <= seconds]
        return earlier[-1] if earlier else Bounds(0.0, None, None)

    def seconds_to(self, gap: float) -> float:
        """Infinite if the gap was never reached."""
        times = (b.seconds for b in self.moments if b.gap <= gap and b.gap < math.inf)
        return next(times, math.inf)

    def given_cost(self, cost: float) -> "Trace":
        """The same lower bounds, had a solution of this cost been known from the start."""
        return Trace([bounds._replace(upper=cost) for bounds in self.moments])

    def seconds_to_solution(self) -> float:
        return next((b.seconds for b in self.moments if b.upper is not None), math.inf)
