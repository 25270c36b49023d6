"""What the coordinators' logs say of each attempt at a run."""

import json
from dataclasses import dataclass, field
from datetime import datetime

from .cluster import COORDINATORS, Cluster


@dataclass(frozen=True)
class Ending:
    """A result that was stored."""

    at: float
    solving_seconds: float


@dataclass
class Attempt:
    """One coordinator's hold on a run. Times are in seconds since 1970."""

    run_id: str
    number: int
    holder: str
    began: float
    has_resumed: bool = False
    """Whether it went on from a checkpoint."""
    tasks_lost: list[float] = field(default_factory=list)
    endings: list[Ending] = field(default_factory=list)
    fenced: float | None = None
    released: float | None = None

    def was_open(self, at: float) -> bool:
        """The attempts of a coordinator that was killed stay open for ever."""
        closings = [self.fenced, self.released, *(ending.at for ending in self.endings)]
        return self.began <= at and all(closing is None or closing > at for closing in closings)


def read_attempts(cluster: Cluster) -> list[Attempt]:
    """In the order in which they began."""
    attempts = [each for name in COORDINATORS for each in _attempts(name, cluster.log(name))]
    return sorted(attempts, key=lambda attempt: attempt.began)


def _attempts(holder: str, log: str) -> list[Attempt]:
    attempts: dict[tuple[str, int], Attempt] = {}
    for line in log.splitlines():
        try:
            record = json.loads(line)
        except ValueError:
            continue  # A kill can cut a line short.
        span = next((span for span in record.get("spans", []) if span["name"] == "run"), None)
        if span is None:
            continue
        at = datetime.fromisoformat(record["timestamp"]).timestamp()
        key = (span["run_id"], span["attempt"])
        attempt = attempts.setdefault(key, Attempt(*key, holder, at))
        match record["message"]:
            case "the run resumes":
                attempt.has_resumed = True
            case "a task lost its worker and is retried":
                attempt.tasks_lost.append(at)
            case "the run has ended":
                attempt.endings.append(Ending(at, record["seconds"]))
            case "the run has passed to another coordinator":
                attempt.fenced = at
            case "the run is back in its queue":
                attempt.released = at
    return list(attempts.values())
