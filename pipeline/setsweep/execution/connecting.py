"""Get a runner where the settings say."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dask.system import CPU_COUNT

from setsweep.common.progress import Progress
from setsweep.config.fields import byte_count
from setsweep.config.settings import Execution
from setsweep.execution.batch.directives import as_directed
from setsweep.execution.memory import memory_limit
from setsweep.execution.runner import Runner
from setsweep.plan.batches import Capacity


def planned_capacity(settings: Execution) -> Capacity:
    """What the settings promise, before any worker is there to ask."""
    if cluster := settings.cluster:
        memory = byte_count(as_directed(cluster).memory) / cluster.cores
        return Capacity(cluster.jobs * cluster.cores, memory)
    slots = settings.threads or settings.workers or CPU_COUNT
    memory = byte_count(settings.memory) if settings.memory else memory_limit() / slots
    return Capacity(slots, memory)


@contextmanager
def connect(
    settings: Execution, work: Path, progress: Progress, client: Any = None
) -> Iterator[Runner]:
    capacity = planned_capacity(settings)
    if not (settings.cluster or settings.workers or settings.scheduler or client):
        yield Runner(capacity)
        return
    # Imported only here: distributed takes a while to load.
    from setsweep.execution import local, remote
    from setsweep.execution.batch import jobqueue

    progress.start("Waiting for workers")
    if settings.cluster:
        starting = jobqueue.start(settings.cluster, capacity, settings.wait, work)
    elif settings.workers:
        starting = local.start_local(capacity, settings.wait)
    else:
        starting = remote.attach(settings, client)
    with starting as runner:
        yield runner
