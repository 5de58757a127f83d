"""What every pass over the store works with."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from setsweep.common.notes import Notes
from setsweep.common.progress import Progress
from setsweep.config.settings import Execution
from setsweep.execution.checkpoints import Checkpoints
from setsweep.execution.chunks import StoreReader, forget_chunks
from setsweep.execution.connecting import connect
from setsweep.execution.runner import Runner
from setsweep.store.store import Store
from setsweep_tasks.arrays import Ints

_CHUNKS_PER_TASK = 8


@dataclass(frozen=True)
class Workspace:
    store: Store
    reader: StoreReader
    runner: Runner
    checkpoints: Checkpoints
    progress: Progress
    notes: Notes

    @property
    def spans(self) -> list[range]:
        """They depend on the store alone, so that sums over them do not depend on the workers."""
        height, step = self.store.shape[0], _CHUNKS_PER_TASK * self.store.chunk_rows
        return [range(start, min(start + step, height)) for start in range(0, height, step)]

    def blocks_of(self, rows: Ints) -> list[Ints]:
        """Sorted rows, cut where the spans are."""
        cuts = rows.searchsorted([span.start for span in self.spans])
        return [block for block in np.split(rows, cuts) if len(block)]


@contextmanager
def start_workers(
    store: Store,
    settings: Execution,
    checkpoints: Checkpoints,
    work: Path,
    progress: Progress,
    notes: Notes,
    client: Any = None,
) -> Iterator[Workspace]:
    """`client` is the caller's Dask client, and `work` the folder for jobs' logs."""
    with connect(settings, work, progress, client) as runner:
        try:
            reader = StoreReader(store.location, store.fingerprint, runner.capacity.cache)
            runner.check(reader)
            yield Workspace(store, reader, runner, checkpoints, progress, notes)
        finally:
            forget_chunks()
