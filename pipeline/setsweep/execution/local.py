"""Workers as processes on this machine."""

import logging
from collections.abc import Container, Hashable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import dask
from distributed import Client, LocalCluster, Status

from setsweep.common.progress import amount
from setsweep.errors import RunError
from setsweep.execution.environment import ENVIRONMENT, KEEP_NANNIES, LOOPBACK
from setsweep.execution.remote import ANSWER_SECONDS, RESUME, RemoteRunner, private_cluster_watch
from setsweep.execution.runner import Runner
from setsweep.execution.watch import Worker
from setsweep.plan.batches import Capacity

_TRIES = 3
_ENDED = (Status.closed, Status.failed)
# No dashboard is there to show profiles, and on a laptop the bookkeeping competes with the workers.
_LOCAL_CONFIG = KEEP_NANNIES | {
    "distributed.nanny.pre-spawn-environ": ENVIRONMENT,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "2s",
}


class _LocalRunner(RemoteRunner):
    def workers(self, pending: Container[Hashable] = ()) -> dict[str, Worker]:
        """A nanny restarts a worker that is killed, but closes for good with one that quits."""
        cluster = self.client.cluster
        closed = [name for name, n in list(cluster.workers.items()) if n.status in _ENDED]
        if closed:
            self._ask(lambda: cluster.scale_down(closed))
            cluster.scale(self.capacity.slots)
        return super().workers(pending)

    def absence(self, complaint: str) -> Exception:
        return RunError(
            f"{complaint} Workers that use more than their {amount(self.capacity.memory)} are "
            f"killed: give them more with --memory. {RESUME}"
        )


@contextmanager
def start_local(capacity: Capacity, patience: float) -> Iterator[Runner]:
    with (
        dask.config.set(_LOCAL_CONFIG),
        _started(capacity, max(patience, ANSWER_SECONDS)) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield _LocalRunner(client, capacity, private_cluster_watch(patience))


def _started(capacity: Capacity, seconds: float) -> Any:
    """Start a LocalCluster, with retries: one worker that dies at start-up fails them all."""
    for _ in range(_TRIES):
        with suppress(RuntimeError, TimeoutError):
            return LocalCluster(
                n_workers=capacity.slots,
                threads_per_worker=1,
                memory_limit=int(capacity.memory),
                host="127.0.0.1",
                dashboard_address=LOOPBACK,
                worker_dashboard_address=LOOPBACK,
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL,
                death_timeout=seconds,
            )
    raise RunError(
        f"The workers failed to start {_TRIES} times. A script needs an `if __name__ == "
        f"'__main__':` guard; or they may need more --memory than {amount(capacity.memory)}."
    )
