"""The batch while it runs."""

import time
from collections.abc import Callable, Iterable
from typing import TypeVar

from ropf.v1.run_pb2 import RUN_STATE_DONE, RUN_STATE_QUEUED, RUN_STATE_RUNNING, RunResult

from . import workload
from .cluster import COORDINATORS, IMAGE, WORKERS, Cluster
from .coordinator import Coordinator
from .journal import Attempt, read_attempts
from .waiting import Failure, until

T = TypeVar("T")
# Past the first checkpoint, which is due after 2 s, and well before the end.
MIDWAY_SECONDS = (3, workload.RUN_SECONDS - 2)


class Trial:
    def __init__(self, cluster: Cluster) -> None:
        self.cluster = cluster
        token = cluster.token()
        self.coordinators = {
            name: Coordinator(name, port, token) for name, port in cluster.ports.items()
        }
        self.first_results: dict[str, RunResult] = {}
        """Each result as it was when first seen, by run."""
        self.unlogged: set[tuple[str, int]] = set()
        """The runs and attempts whose holder was killed between storing a result and logging it."""

        until("every worker is ready", self.has_every_worker)
        self.batch_id = self.coordinators[COORDINATORS[0]].submit(workload.batch())
        servers = ",".join(f"http://{name}:7070" for name in COORDINATORS)
        options = [f"--network={cluster.project}_front", "--env=ROPF_TOKEN"]
        command = ["wait", self.batch_id, f"--server={servers}", "--json=-"]
        self.waiter = cluster.visit(*options, IMAGE, *command, env={"ROPF_TOKEN": token})
        """A container in which `ropf wait` follows the batch through every fault."""

    def has_every_worker(self) -> bool:
        return all(len(each.ready_workers()) == len(WORKERS) for each in self.coordinators.values())

    def journal(self) -> list[Attempt]:
        return read_attempts(self.cluster)

    def until_logged(self, what: str, look: Callable[[list[Attempt]], T | None]) -> T:
        return until(what, lambda: look(self.journal()))

    def held_at(self, at: float, holders: Iterable[str] = COORDINATORS) -> list[Attempt]:
        latest = {each.run_id: each for each in self.journal() if each.began <= at}
        return [each for each in latest.values() if each.was_open(at) and each.holder in holders]

    def note_results(self, source: str) -> None:
        coordinator = self.coordinators[source]
        for run in coordinator.runs().values():
            if run.state == RUN_STATE_DONE and run.id not in self.first_results:
                self.first_results[run.id] = coordinator.result(run.id)

    def settle(self) -> None:
        """Waits until the cluster is whole, and each coordinator is midway through a run."""
        until("every container is healthy", self.cluster.is_healthy)
        until("every worker is ready", self.has_every_worker)
        self.require_no_crash()
        self.note_results(COORDINATORS[0])
        until("each coordinator is midway through a run", self._is_midway)

    def require_no_crash(self) -> None:
        if crashed := [name for name, count in self.cluster.restarts().items() if count]:
            raise Failure(f"these ended by themselves and were restarted: {', '.join(crashed)}")

    def has_ended(self) -> bool:
        has_ended = self.unfinished() == 0
        self.note_results(COORDINATORS[0])
        return has_ended

    def unfinished(self) -> int:
        runs = self.coordinators[COORDINATORS[0]].runs().values()
        return sum(run.state in (RUN_STATE_QUEUED, RUN_STATE_RUNNING) for run in runs)

    def _is_midway(self) -> bool:
        held = self.held_at(time.time())
        runs = self.coordinators[COORDINATORS[0]].runs()
        if not any(run.state == RUN_STATE_QUEUED for run in runs.values()):
            raise Failure("the batch ran out before the faults did")
        least, most = MIDWAY_SECONDS
        midway = (each for each in held if least < runs[each.run_id].progress.seconds < most)
        return {each.holder for each in midway} == set(COORDINATORS)
