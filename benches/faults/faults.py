"""The faults. Each proves that it hit work in flight, waits for the recovery, and is then undone.

A time counts from just before the Docker command, so it includes the time that Docker takes.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass

from ropf.v1.run_pb2 import RUN_STATE_RUNNING

from .cluster import COORDINATORS, NATS_NODES, WORKERS
from .journal import Attempt
from .trial import Trial
from .waiting import Failure, say, until

DEFINITIONS = """\
| Fault | Recovered: from the fault until | Back: from its undoing until |
| --- | --- | --- |
| Workers killed | Each run that lost a task has had a further task done, or has ended | \
Each coordinator has had a task done by every worker |
| Coordinator killed | The other has taken over the last of its runs | It starts a run |
| Coordinator cut off | The other has taken over the last of its runs | \
It has given up all of those, and starts a run |
| NATS node killed | Each coordinator has started a run and stored a result | \
The node reports that it has caught up |

The workers' times and a NATS node's return are polled, so they may be a second too long. \
The rest are from the logs."""
STREAMS = {"KV_ropf_runs", "ropf_files", "ropf_queue"}
MOST_KILLS = 3


@dataclass(frozen=True)
class Recovery:
    fault: str
    hit: str
    recovered_seconds: float
    back_seconds: float


def inflict_all(trial: Trial) -> Iterator[Recovery]:
    yield kill_workers(trial)
    yield kill_coordinator(trial)
    yield cut_off_coordinator(trial)
    yield from kill_stream_leaders(trial)


def kill_workers(trial: Trial) -> Recovery:
    victims = WORKERS[: len(WORKERS) // 2]
    # Tasks are short, so both workers may be between two.
    for _ in range(MOST_KILLS):
        trial.settle()
        began, _ = _kill(trial, *victims)
        hit = [each for each in trial.journal() if any(at > began for at in each.tasks_lost)]
        if hit:
            break
        say("they had no task")
        trial.cluster.start(*victims)
    else:
        raise Failure(f"{MOST_KILLS} kills of workers hit no task")

    def tasks_done() -> dict[str, int | None]:
        """None for a run that has ended. Only its holder has a run's latest count."""
        runs = {name: each.runs() for name, each in trial.coordinators.items()}
        shown = (runs[each.holder][each.run_id] for each in hit)
        return {
            r.id: r.progress.tasks_done if r.state == RUN_STATE_RUNNING else None for r in shown
        }

    at_first = tasks_done()
    until(
        "the runs that lost a task go on",
        lambda: all(now is None or now != at_first[run] for run, now in tasks_done().items()),
    )
    recovered = time.time()

    def is_every_worker_used() -> bool:
        pools = (each.ready_workers() for each in trial.coordinators.values())
        return all(sum(w.tasks_done > 0 for w in pool) == len(WORKERS) for pool in pools)

    undone = time.time()
    trial.cluster.start(*victims)
    until("every worker is in use", is_every_worker_used)
    tasks = sum(at > began for each in hit for at in each.tasks_lost)
    fault = f"{len(victims)} of {len(WORKERS)} workers killed"
    return Recovery(fault, f"{tasks} tasks", recovered - began, time.time() - undone)


def kill_coordinator(trial: Trial) -> Recovery:
    victim, survivor = COORDINATORS
    trial.settle()
    began, in_force = _kill(trial, victim)
    held = trial.held_at(in_force, [victim])
    heirs = _heirs(trial, held, survivor)
    taken = {heir.run_id for heir in heirs}
    trial.unlogged |= {(each.run_id, each.number) for each in held if each.run_id not in taken}
    undone = time.time()
    trial.cluster.start(victim)
    back = _next_start(trial, victim, undone)
    return _takeover("Coordinator killed", heirs, began, back - undone)


def cut_off_coordinator(trial: Trial) -> Recovery:
    survivor, victim = COORDINATORS
    trial.settle()
    say(f"cutting off {victim}")
    began = time.time()
    trial.cluster.cut_off(victim)
    in_force = time.time()
    until(f"{victim} is without its store", trial.coordinators[victim].is_away)
    held = trial.held_at(in_force, [victim])
    heirs = _heirs(trial, held, survivor)
    taken = {heir.run_id for heir in heirs}
    stale = {(each.run_id, each.number) for each in held if each.run_id in taken}

    def has_result_to_overwrite() -> bool:
        trial.note_results(survivor)
        return not taken.isdisjoint(trial.first_results)

    until(f"{survivor} has ended a run that {victim} still holds", has_result_to_overwrite)
    say(f"reconnecting {victim}")
    undone = time.time()
    trial.cluster.reconnect(victim)

    def last_fencing(attempts: list[Attempt]) -> float | None:
        times = [each.fenced for each in attempts if (each.run_id, each.number) in stale]
        return None if None in times else max(at for at in times if at)

    fenced = trial.until_logged(f"{victim} is fenced from the runs that it held", last_fencing)
    back = max(fenced, _next_start(trial, victim, undone))
    fault = f"Coordinator cut off for {undone - began:.0f} s, and fenced on its return"
    return _takeover(fault, heirs, began, back - undone)


def kill_stream_leaders(trial: Trial) -> Iterator[Recovery]:
    """The streams choose their leaders apart, so it may take a kill for each to lose its own."""
    spared = set(STREAMS)
    while spared:
        trial.settle()
        leaders = _leaders(trial, NATS_NODES[0], NATS_NODES)
        victim = leaders[min(spared)]
        led = {stream for stream, leader in leaders.items() if leader == victim}
        spared -= led
        yield _kill_nats_node(trial, victim, led)


def _kill_nats_node(trial: Trial, victim: str, led: set[str]) -> Recovery:
    began, in_force = _kill(trial, victim)
    held = trial.held_at(in_force)
    if not held:
        raise Failure(f"no run was in flight when {victim} was killed")

    def all_at_work(attempts: list[Attempt]) -> float | None:
        firsts = []
        for name in COORDINATORS:
            own = [each for each in attempts if each.holder == name]
            for times in [each.began for each in own], [e.at for each in own for e in each.endings]:
                firsts.append(min((at for at in times if at > in_force), default=None))
        return None if None in firsts else max(at for at in firsts if at)

    recovered = trial.until_logged("each coordinator starts and ends a run", all_at_work)
    others = tuple(node for node in NATS_NODES if node != victim)
    _leaders(trial, others[0], others)
    undone = time.time()
    trial.cluster.start(victim)
    until(f"{victim} has caught up", lambda: trial.cluster.is_nats_current(victim))
    fault = f"NATS node killed, the leader of {', '.join(f'`{name}`' for name in sorted(led))}"
    return Recovery(fault, f"{len(held)} runs", recovered - began, time.time() - undone)


def _leaders(trial: Trial, witness: str, among: tuple[str, ...]) -> dict[str, str]:
    def look() -> dict[str, str] | None:
        leaders = trial.cluster.stream_leaders(witness)
        return leaders if all(leaders.get(stream) in among for stream in STREAMS) else None

    return until(f"every stream is led by one of {', '.join(among)}", look)


def _kill(trial: Trial, *victims: str) -> tuple[float, float]:
    """The times between which they died."""
    say(f"killing {' and '.join(victims)}")
    began = time.time()
    trial.cluster.kill(*victims)
    in_force = time.time()
    until("Docker shows them as killed", lambda: trial.cluster.were_killed(*victims), seconds=10)
    return began, in_force


def _heirs(trial: Trial, orphans: list[Attempt], survivor: str) -> list[Attempt]:
    """The attempts that take over from `orphans`."""
    # The fault may have come between the storing of a result and the line that tells of it.
    runs = trial.coordinators[survivor].runs()
    numbers = {
        each.run_id: each.number
        for each in orphans
        if not (runs[each.run_id].ended_unix_ms and runs[each.run_id].attempts == each.number)
    }
    if not numbers:
        raise Failure("the coordinator held no run when the fault came")

    def look(attempts: list[Attempt]) -> list[Attempt] | None:
        later = (a for a in reversed(attempts) if a.number > numbers.get(a.run_id, a.number))
        first = {each.run_id: each for each in later}
        return list(first.values()) if len(first) == len(numbers) else None

    heirs = trial.until_logged(f"{survivor} has taken over {len(numbers)} runs", look)
    if not any(heir.has_resumed for heir in heirs):
        raise Failure("no run went on from a checkpoint")
    return heirs


def _next_start(trial: Trial, holder: str, after: float) -> float:
    def look(attempts: list[Attempt]) -> float | None:
        return next((a.began for a in attempts if a.holder == holder and a.began > after), None)

    return trial.until_logged(f"{holder} starts a run", look)


def _takeover(fault: str, heirs: list[Attempt], began: float, back_seconds: float) -> Recovery:
    hit = f"{len(heirs)} runs, {sum(heir.has_resumed for heir in heirs)} with a checkpoint"
    return Recovery(fault, hit, max(heir.began for heir in heirs) - began, back_seconds)
