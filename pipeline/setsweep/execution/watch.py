"""Rules that tell, from what the scheduler says of its workers, when waiting is of no use.

Dask reports none of these states to a client: each would leave it waiting for ever.
"""

import math
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

# Doubled at each new submission, in case the scheduler is merely slow.
STALL_SECONDS = 10.0
_SILENT_SECONDS = 7.0  # heartbeats are at most 5 s apart
_OCCUPYING = ("executing", "cancelled", "resumed")
# A task is given up after six interruptions, or after two that took a worker's whole life.
_STRIKES, _STRIKES_FOR_A_LIFE = 6, 3
_MOST_OF = 0.8

Trouble = Literal["absent", "paused", "stalled"]


@dataclass(frozen=True)
class Worker:
    name: str
    status: str
    threads: int
    memory: float
    occupied: int  # threads that compute, for anyone
    heartbeat: float
    tasks: frozenset[Hashable]  # ours, running or next in line

    @classmethod
    def of(cls, identity: Mapping[str, Any], tasks: frozenset[Hashable]) -> "Worker":
        counts = identity["metrics"].get("task_counts", {})
        return cls(
            str(identity["name"]),
            identity["status"],
            identity["nthreads"],
            identity["memory_limit"] or 0,
            sum(counts.get(state, 0) for state in _OCCUPYING),
            identity["last_seen"],
            tasks,
        )

    @property
    def takes_work(self) -> bool:
        return self.status == "running"


@dataclass
class _Stay:
    """When a worker came, when its heartbeat last changed, and when it got each of its tasks."""

    came: float
    heartbeat: float
    heard: float
    tasks: dict[Hashable, float]


class Watch:
    """`patience` and `pause_patience` are the seconds to go on without a worker that takes work.
    `lifetime` is how long workers stay, if that is known."""

    def __init__(self, patience: float, pause_patience: float, lifetime: float = math.inf) -> None:
        self.patience, self.pause_patience, self._lifetime = patience, pause_patience, lifetime
        self._stays: dict[str, _Stay] = {}
        self._strikes: Counter[Hashable] = Counter()
        self._last_look: float | None = None
        self._absent = self._paused = self._idle = 0.0
        self.stalls = 0

    def begin(self) -> None:
        """Reset for a new graph, so that the driver's time between graphs is not counted."""
        self._last_look = None
        self._strikes.clear()
        self.progressed()

    def progressed(self) -> None:
        self._idle, self.stalls = 0.0, 0

    def look(self, workers: Mapping[str, Worker], now: float) -> Trouble | None:
        elapsed = 0.0 if self._last_look is None else now - self._last_look
        self._follow(workers, now)
        self._last_look = now
        # A task that holds Python's lock also holds back the heartbeat that would show it.
        is_working = any(
            worker.tasks and (worker.occupied or now - self._stays[key].heard > _SILENT_SECONDS)
            for key, worker in workers.items()
        )
        ready = [worker for worker in workers.values() if worker.takes_work]
        if is_working or ready:
            self._absent = self._paused = 0.0
        else:
            self._absent += elapsed
            self._paused += elapsed * any(w.status == "paused" for w in workers.values())
        if is_working:
            self._idle = 0.0
        elif any(worker.occupied < worker.threads for worker in ready):
            self._idle += elapsed
        if self._idle > STALL_SECONDS * 2**self.stalls:
            self._idle, self.stalls = 0.0, self.stalls + 1
            return "stalled"
        if self._paused > self.pause_patience or (self._paused and self._absent > self.patience):
            return "paused"
        return "absent" if self._absent > self.patience else None

    def _follow(self, workers: Mapping[str, Worker], now: float) -> None:
        for address in self._stays.keys() - workers.keys():
            stay = self._stays.pop(address)
            for task, since in stay.tasks.items():
                self._strikes[task] += self._blame(now - since, now - stay.came)
        for address, worker in workers.items():
            # One that is there at a first look may have been there for any time.
            came = -math.inf if self._last_look is None else now
            stay = self._stays.setdefault(address, _Stay(came, worker.heartbeat, now, {}))
            if worker.heartbeat != stay.heartbeat:
                stay.heartbeat, stay.heard = worker.heartbeat, now
            stay.tasks = {task: stay.tasks.get(task, now) for task in worker.tasks}

    def _blame(self, held: float, life: float) -> int:
        """The strikes for a task that a departed worker held for `held` of its `life` seconds."""
        if held >= _MOST_OF * self._lifetime:
            return _STRIKES
        return _STRIKES_FOR_A_LIFE if held >= _MOST_OF * life else 1

    def outlasting(self) -> list[Hashable]:
        """The tasks whose workers keep leaving. Dask does not count those that retire."""
        return [task for task, strikes in self._strikes.items() if strikes >= _STRIKES]
