"""Running the graph on a distributed cluster: a local one, or one that is already there."""

import math
import time
import warnings
from collections.abc import Callable, Container, Generator, Hashable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker, Security, as_completed

from setsweep.common.progress import amount
from setsweep.config.fields import byte_count
from setsweep.config.settings import Execution
from setsweep.errors import InputError, RunError, counted
from setsweep.execution.chunks import StoreReader
from setsweep.execution.runner import Item, Lost, Result, Runner, Shared, WorkerLost, build_graph
from setsweep.execution.watch import Watch, Worker
from setsweep.plan.batches import Capacity
from setsweep.readers.text.decoding import require_file
from setsweep_tasks import __version__
from setsweep_tasks.kernels.loading import kernel_in_use

_POLL_SECONDS = 0.01
_WATCH_SECONDS = 0.5
_CONNECT_SECONDS = 30.0
ANSWER_SECONDS = 60.0
_PAUSE_SECONDS = 30.0
_RESUBMISSIONS = 3
_MOST_LOST_IN_A_ROW = 6
RESUME = "Finished work is saved: run the same command again."
_OUTLASTED = "its workers ended before it did, so it needs a longer walltime or more memory"
_MEMORY_IF_UNKNOWN = 4e9


class RemoteRunner(Runner):
    def __init__(self, client: Any, capacity: Capacity, watch: Watch) -> None:
        super().__init__(capacity)
        self.client, self.watch = client, watch
        self._lost_in_a_row = 0

    def _ask(self, question: Callable[[], Any]) -> Any:
        """A scheduler that is frozen, or cut off, would never answer."""
        seconds = max(self.watch.patience, ANSWER_SECONDS)
        with suppress(OSError, CancelledError, RuntimeError):
            if self.client.status == "running":
                return self.client.sync(question, callback_timeout=seconds)
        raise RunError(f"The scheduler is gone, or does not answer. {RESUME}")

    def workers(self, pending: Container[Hashable] = ()) -> dict[str, Worker]:
        scheduler = self.client.scheduler
        found = self._ask(lambda: scheduler.identity(n_workers=-1))["workers"]
        held = self._ask(lambda: scheduler.processing(workers=None)) if pending else {}
        return {
            address: Worker.of(info, frozenset(k for k in held.get(address, ()) if k in pending))
            for address, info in found.items()
        }

    def absence(self, complaint: str) -> Exception:
        """The error for having no workers, with what the user should look at."""
        address = self.client.scheduler.address
        return RunError(f"{complaint} Start workers with: dask worker {address}")

    def _is_stalled(self, workers: dict[str, Worker]) -> bool:
        """Raises if there has been no worker to take work for too long."""
        trouble = self.watch.look(workers, time.monotonic())
        if trouble == "absent":
            raise self.absence(
                f"No worker has been at {self.client.scheduler.address} for "
                f"{self.watch.patience:g} s (the limit is --wait)."
            )
        if trouble == "paused":
            limit = min((worker.memory for worker in workers.values()), default=0)
            raise RunError(
                f"Every worker is paused for lack of memory: each has {amount(limit)}, and Dask "
                "pauses one that has used 80% of it. Give them more, with --memory or in the "
                f"[cluster] table. {RESUME}"
            )
        return trouble == "stalled"

    def first_workers(self) -> list[Worker]:
        self.watch.begin()
        while True:
            workers = self.workers()
            self._is_stalled(workers)
            if any(worker.takes_work for worker in workers.values()):
                return list(workers.values())
            time.sleep(10 * _POLL_SECONDS)

    def check(self, reader: StoreReader | None) -> None:
        self.first_workers()
        version, kernel = __version__, kernel_in_use()
        location, fingerprint = (reader.location, reader.fingerprint) if reader else ("", "")

        # Nested, so that it travels whole to a worker that has no setsweep.
        def complaint() -> str:
            try:
                import setsweep_tasks
            except ImportError:
                return f"has no setsweep. Install version {version} there"
            if setsweep_tasks.__version__ != version:
                return (
                    f"has setsweep {setsweep_tasks.__version__}, not {version}. Install one version"
                )
            from setsweep.execution.environment import kernel_complaint
            from setsweep.store.store import header_at

            if text := kernel_complaint(kernel):
                return text
            if location and (header_at(location) or {}).get("fingerprint") != fingerprint:
                return (
                    f"cannot see the store {location}. Put it on shared storage with --out or "
                    "--store"
                )
            return ""

        # A worker that dies just now is no reason to stop.
        for address, text in self.client.run(complaint, on_error="ignore").items():
            if text:
                raise InputError(f"The worker {address} {text}.")

    def sees(self, place: Path) -> bool:
        return all(self.client.run(_exists, place, on_error="ignore").values())

    def run(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        arrived: Callable[[int, Result], None],
        lost: Lost | None = None,
    ) -> None:
        pending = set(range(len(items)))
        self.watch.begin()
        while pending:
            if self.watch.stalls > _RESUBMISSIONS:
                raise RunError(
                    f"The scheduler starts none of the {counted(len(pending), 'task')} left, "
                    f"though workers are idle and the work was submitted {self.watch.stalls} "
                    f"times. Restart the cluster, if it is your own. {RESUME}"
                )
            places = sorted(pending)
            graph, keys = build_graph(function, shared, [items[place] for place in places])
            with closing(self._until_stalled(graph, keys)) as results:
                for number, result in results:
                    pending.remove(places[number])
                    self.watch.progressed()
                    if isinstance(result, WorkerLost):
                        self._lose(places[number], result, lost)
                    else:
                        self._lost_in_a_row = 0
                        arrived(places[number], result)

    def _lose(self, place: int, reason: WorkerLost, lost: Lost | None) -> None:
        self._lost_in_a_row += 1
        if lost is None or self._lost_in_a_row > _MOST_LOST_IN_A_ROW + self.capacity.slots:
            raise WorkerLost(f"Task after task is lost: {reason}. {RESUME}")
        lost(place, reason)

    def _until_stalled(
        self, graph: dict[Any, Any], keys: Sequence[Hashable]
    ) -> Generator[tuple[int, Any], None, None]:
        """Each task's number, with its result or a WorkerLost, until all are in or none runs."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # the sets' row numbers
            futures = {future.key: future for future in self.client.get(graph, keys, sync=False)}
        completed = as_completed(
            list(futures.values()), self.client.loop, with_results=True, raise_errors=False
        )
        numbers = {key: number for number, key in enumerate(keys)}
        last_look = last_result = time.monotonic()
        try:
            while futures:
                if time.monotonic() - last_look > _WATCH_SECONDS:
                    if self._is_stalled(self.workers(graph)):
                        return
                    for key in futures.keys() & self.watch.outlasting():
                        futures.pop(key).release()
                        yield numbers[key], WorkerLost(_OUTLASTED)
                    last_look = time.monotonic()
                elif not completed.has_ready():
                    # The longer that nothing comes, the less often it is worth looking.
                    time.sleep(
                        min(
                            _POLL_SECONDS + (time.monotonic() - last_result) / 20,
                            _WATCH_SECONDS / 5,
                        )
                    )
                else:
                    (future, result), last_result = next(completed), time.monotonic()
                    if futures.pop(future.key, None):
                        yield numbers[future.key], _outcome(future, result)
                        future.release()
        finally:
            for future in futures.values():
                future.release()


def _exists(place: Path) -> bool:
    with suppress(Exception):  # each service's library has errors of its own
        return place.exists()
    return False


def _outcome(future: Any, result: Any) -> Any:
    if future.status == "cancelled":
        raise RunError(f"The scheduler cancelled the work, or is gone. {RESUME}")
    if future.status != "error":
        return result
    if isinstance(error := future.exception(), KilledWorker):
        return WorkerLost("its workers died, perhaps for lack of memory")
    raise error


def private_cluster_watch(patience: float, lifetime: float = math.inf) -> Watch:
    """For workers that setsweep started: no other client can free their memory, so a pause
    lasts."""
    return Watch(patience, min(patience, _PAUSE_SECONDS), lifetime)


@contextmanager
def attach(settings: Execution, client: Any) -> Iterator[Runner]:
    """Use the scheduler that the settings name, or else the caller's client."""
    with ExitStack() as stack:
        if settings.scheduler:
            client = stack.enter_context(_client_of(settings))
        watch = Watch(settings.wait, settings.wait)
        runner = RemoteRunner(client, Capacity(1, _MEMORY_IF_UNKNOWN), watch)
        workers = runner.first_workers()
        memory = min((worker.memory or _MEMORY_IF_UNKNOWN) / worker.threads for worker in workers)
        slots = sum(worker.threads for worker in workers)
        memory = byte_count(settings.memory) if settings.memory else memory
        runner.capacity = Capacity(slots, memory)
        yield runner


def _client_of(settings: Execution) -> Any:
    for file in filter(None, (settings.tls_ca, settings.tls_cert, settings.tls_key)):
        require_file(Path(file))
    security = settings.tls_ca and Security(
        tls_ca_file=settings.tls_ca,
        tls_client_cert=settings.tls_cert,
        tls_client_key=settings.tls_key,
        require_encryption=True,
    )
    timeout = min(settings.wait, _CONNECT_SECONDS)
    try:
        return Client(settings.scheduler, security=security, timeout=timeout, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"No scheduler answers at {settings.scheduler}: {error}. Check the address; "
            "one that starts with tls:// needs --tls-ca, --tls-cert and --tls-key."
        ) from None
