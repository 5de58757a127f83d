"""The Dask graph, and running it in this process."""

import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from dask import threaded
from dask.task_spec import DataNode, Task, TaskRef

from setsweep.errors import RunError
from setsweep.execution.blas import one_blas_thread
from setsweep.execution.chunks import StoreReader
from setsweep.execution.environment import kernel_complaint
from setsweep.plan.batches import Capacity
from setsweep_tasks import __version__
from setsweep_tasks.arrays import Floats
from setsweep_tasks.kernels.loading import kernel_in_use

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")
Key = tuple[str, int]
_ITEMS_A_SLOT = 16


class WorkerLost(RunError):
    """A task's workers kept dying, or retiring before it was done."""


Lost = Callable[[int, WorkerLost], None]


@dataclass(frozen=True)
class _Opaque:
    """Keeps Dask from searching a value for keys."""

    value: Any


def _call(
    function: Callable[[Any, Any], Any], version: str, kernel: str, shared: _Opaque, item: _Opaque
) -> Any:
    # Workers that join late were not there for the first check.
    if version != __version__:
        raise RunError(f"A worker has setsweep {__version__}, not {version}. Install one version.")
    if complaint := kernel_complaint(kernel):
        raise RunError(f"A worker {complaint}.")
    with one_blas_thread():
        return function(shared.value, item.value)


def build_graph(
    function: Callable[[Any, Any], Any], shared: object, items: Sequence[object]
) -> tuple[dict[Any, Any], list[Key]]:
    """One task an item. What they share is a node of the graph, so it outlives any worker.

    Keys are new each time: Dask would take a task with the same path for the same content.
    """
    name = f"{getattr(function, 'func', function).__name__}-{uuid.uuid4().hex}"
    root = f"shared-{name}"
    keys = [(name, index) for index in range(len(items))]
    graph: dict[Any, Any] = {root: DataNode(root, _Opaque(shared))}
    for key, item in zip(keys, items, strict=True):
        graph[key] = Task(
            key, _call, function, __version__, kernel_in_use(), TaskRef(root), _Opaque(item)
        )
    return graph, keys


class Runner:
    """Runs graphs on Dask's threaded scheduler."""

    def __init__(self, capacity: Capacity) -> None:
        self.capacity = capacity

    @property
    def slots(self) -> int:
        return self.capacity.slots

    def check(self, reader: StoreReader | None) -> None:
        """Make sure that the workers can do the work. Threads of this process can."""

    def sees(self, place: Path) -> bool:
        """Whether this file exists for the workers too."""
        return True

    def run(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        arrived: Callable[[int, Result], None],
        lost: Lost | None = None,
    ) -> None:
        """Call `arrived` with each result as it comes, and `lost` if a task's workers keep
        leaving. Raises WorkerLost if there is no `lost`, or if no task gets through."""
        if not items:
            return
        graph, keys = build_graph(function, shared, items)

        def after(key: Any, result: Any, *_: Any) -> None:
            if isinstance(key, tuple):
                arrived(key[1], result)

        pool = ThreadPoolExecutor(self.slots)
        try:
            threaded.get(graph, keys, pool=pool, callbacks=[(None, None, None, after, None)])
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def run_in_waves(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        arrived: Callable[[int, Result], None],
    ) -> None:
        """Like `run`, a few items at a time: they may be large, and a scheduler copies them all."""
        step = _ITEMS_A_SLOT * self.slots
        for start in range(0, len(items), step):

            def renumbered(index: int, result: Result, start: int = start) -> None:
                arrived(start + index, result)

            self.run(function, shared, items[start : start + step], renumbered)

    def collect(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> list[Result]:
        results: dict[int, Result] = {}
        self.run_in_waves(function, shared, items, results.__setitem__)
        return [results[index] for index in range(len(items))]

    def total(
        self, function: Callable[[Shared, Item], Floats], shared: Shared, items: Sequence[Item]
    ) -> Floats:
        return sum(self.collect(function, shared, items), np.zeros(()))


class InTurn(Runner):
    """A plain loop, for work that is inside a task already."""

    def run(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        arrived: Callable[[int, Result], None],
        lost: Lost | None = None,
    ) -> None:
        for index, item in enumerate(items):
            arrived(index, function(shared, item))
