"""What every pass over the store works with."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from setsweep.common.folder import jobs_folder
from setsweep.common.notes import Notes
from setsweep.common.progress import Progress
from setsweep.execution.checkpoints import Checkpoints
from setsweep.execution.chunks import FeatureNames, StoreReader, reading
from setsweep.execution.connecting import connect
from setsweep.execution.runner import InTurn, Item, Runner, Shared
from setsweep.plan.batches import Capacity
from setsweep.plan.study import Study
from setsweep.store.store import Store
from setsweep_tasks.arrays import Ints
from setsweep_tasks.spreading import IN_TURN, Spread

_CHUNKS_PER_TASK = 8
_LEAST_BLOCKS_TO_SPREAD = 4


@dataclass(frozen=True)
class Workspace:
    store: Store
    reader: StoreReader
    runner: Runner
    checkpoints: Checkpoints
    progress: Progress
    notes: Notes
    names: FeatureNames

    @classmethod
    def alone(cls, store: Store, reader: StoreReader, memory: float) -> "Workspace":
        """For all passes inside one task: silent, in turn, and with no checkpoints."""
        notes, runner = Notes(), InTurn(Capacity(1, memory))
        names = FeatureNames(reader, None)
        return cls(store, reader, runner, Checkpoints(None, notes), Progress(), notes, names)

    @property
    def by_contrast(self) -> Spread:
        """For work on a contrast's whole arrays: the workers, unless they lack the memory."""
        return self.runner if self.runner.capacity.holds_contrast(self.store.shape[0]) else IN_TURN

    def blocks_of(self, rows: Ints, width: int | None = None) -> list[Ints]:
        """Sorted rows, cut at the edges of chunks, for a task that takes so many columns of them.

        The blocks do not depend on the workers, so neither do sums over them.
        """
        height, whole = self.store.shape
        step = self.store.chunk_rows * max(_CHUNKS_PER_TASK * whole // (width or whole), 1)
        cuts = rows.searchsorted(np.arange(0, height, step))
        return [block for block in np.split(rows, cuts) if len(block)]

    def gather(
        self,
        function: Callable[[Shared, Item], NDArray[Any]],
        shared: Shared,
        jobs: Mapping[str, Sequence[Item]],
        axis: int = 0,
    ) -> dict[str, NDArray[Any]]:
        """For each checkpoint's key, its items' results joined, unless it is saved already."""
        saved = {key: self.checkpoints.saved_array(key) for key in jobs}
        found = {key: array for key, array in saved.items() if array is not None}
        pieces: dict[str, dict[int, NDArray[Any]]] = {key: {} for key in jobs if key not in found}
        owners = [key for key in pieces for _ in jobs[key]]

        def arrived(index: int, piece: NDArray[Any]) -> None:
            arrivals = pieces[key := owners[index]]
            arrivals[index] = piece
            if len(arrivals) == len(jobs[key]):
                found[key] = np.concatenate(
                    [arrivals.pop(place) for place in sorted(arrivals)], axis
                )
                self.checkpoints.save_array(key, found[key])

        self.runner.run_in_waves(
            function, shared, [item for key in pieces for item in jobs[key]], arrived
        )
        return found

    def gather_passes(
        self,
        function: Callable[[Spread, Shared, Item], NDArray[Any]],
        shared: Shared,
        jobs: Mapping[str, Sequence[Item]],
        blocks: int,
    ) -> dict[str, NDArray[Any]]:
        """As `gather`, for items that each pass over so many blocks, several times.

        An item is a task. But a few items with much to read would leave workers idle, so those
        take turns here and spread their passes, as do those too large for a worker.
        """
        count = sum(map(len, jobs.values()))
        are_few = 2 * count <= self.runner.slots and blocks >= _LEAST_BLOCKS_TO_SPREAD * count
        if self.by_contrast is self.runner and not are_few:
            return self.gather(_in_one_task, (function, shared), jobs)

        def joined(items: Sequence[Item]) -> NDArray[Any]:
            return np.concatenate([function(self.runner, shared, item) for item in items])

        return {key: self.checkpoints.array(key, partial(joined, job)) for key, job in jobs.items()}


def _in_one_task(
    work: tuple[Callable[[Spread, Shared, Item], NDArray[Any]], Shared], item: Item
) -> NDArray[Any]:
    function, shared = work
    return function(IN_TURN, shared, item)


@contextmanager
def start_workers(
    study: Study, checkpoints: Checkpoints, progress: Progress, client: Any = None
) -> Iterator[Workspace]:
    """`client` is the caller's Dask client."""
    with (
        connect(study.settings, jobs_folder(study.settings.out), progress, client) as runner,
        reading(study.store, runner.capacity.cache) as reader,
    ):
        runner.check(reader)
        features = study.inputs.features
        names = FeatureNames(reader, None if features == study.store.features else features)
        yield Workspace(study.store, reader, runner, checkpoints, progress, study.notes, names)
