"""Workers as batch jobs, through dask-jobqueue."""

import asyncio
import logging
import shlex
import shutil
import tempfile
import time
from collections.abc import Container, Hashable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import dask
from distributed import Client, Security, Status

from setsweep.config.cluster import Cluster
from setsweep.errors import InputError, RunError, optional_module
from setsweep.execution.batch.commands import ANSWER_SECONDS, Refused, submit_script
from setsweep.execution.batch.ledger import JobLedger, Submission
from setsweep.execution.batch.scripts import cluster_class, lifetime_of, worker_options
from setsweep.execution.environment import KEEP_NANNIES, LOOPBACK
from setsweep.execution.remote import RemoteRunner, private_cluster_watch
from setsweep.execution.runner import Runner
from setsweep.execution.watch import Watch, Worker
from setsweep.plan.batches import Capacity


def require_command(cluster: Cluster) -> str:
    command = str(cluster_class(cluster).job_cls.submit_command)
    if not shutil.which(command):
        raise InputError(
            f"The [cluster] table asks for {cluster.kind}, but {command} is not on this machine. "
            "Run on the cluster, or here with --threads N."
        )
    return command


class _JobRunner(RemoteRunner):
    def __init__(
        self, client: Any, capacity: Capacity, watch: Watch, jobs: Any, ledger: JobLedger
    ) -> None:
        super().__init__(client, capacity, watch)
        self.jobs, self.ledger = jobs, ledger

    def absence(self, complaint: str) -> Exception:
        failure = self.ledger.last_failure
        if failure and not self.ledger.has_accepted:
            return InputError(f"{failure}\nCheck the [cluster] table.")
        guess = "The jobs may still be queued, or unable to reach that address (see `interface`)."
        return RunError(
            f"{complaint} {failure or guess}\nThe jobs' logs are in {self.ledger.logs}. Their "
            f"script is:\n\n{self.jobs.job_script()}"
        )

    def workers(self, pending: Container[Hashable] = ()) -> dict[str, Worker]:
        """Also forget the jobs that have failed, so that Dask submits new ones."""
        workers = super().workers(pending)
        names = {worker.name for worker in workers.values()}
        failed = self.ledger.review(
            {name: job.submission for name, job in list(self.jobs.workers.items())},
            names | {name.rpartition("-")[0] for name in names},
            time.monotonic(),
        )
        if self.ledger.is_hopeless:
            raise self.absence("Worker jobs keep failing.")
        if failed:
            self.jobs.sync(self.jobs.scale_down, failed)
        return workers


def _credentials(folder: Path) -> tuple[Any, list[str]]:
    """Temporary TLS credentials, and the arguments that give them to a worker."""
    optional_module("cryptography", "cluster", "TLS")
    security, arguments = Security.temporary(), []
    for key, content in security.get_tls_config_for_role("worker").items():
        if key != "ciphers":
            (folder / key).write_text(content)
            arguments += [f"--tls-{key.replace('_', '-')}", shlex.quote(str(folder / key))]
    return security, arguments


def _adapted(base: Any) -> Any:
    """dask-jobqueue's cluster class, changed to keep refusals and to wait for no command long."""

    class Job(base.job_cls):  # type: ignore[misc]
        submission = Submission()

        async def start(self) -> None:
            """Adaptive scaling would hide a refusal, and for LSF its reason is thrown away."""
            try:
                self.job_id = await asyncio.to_thread(
                    submit_script, self.submit_command, self.job_script()
                )
                self.submission = Submission(self.job_id)
            except Refused as reason:
                self.submission = Submission(refusal=str(reason))
            self.status = Status.running

        async def close(self) -> None:
            with suppress(TimeoutError, OSError):
                await asyncio.wait_for(super().close(), ANSWER_SECONDS)
            self.status = Status.closed

    class Jobs(base):  # type: ignore[misc]
        job_cls = Job

        def _get_worker_security(self, _security: Any) -> None:
            """The workers have their files already, with the paths quoted."""

    return Jobs


@contextmanager
def start(cluster: Cluster, capacity: Capacity, patience: float, work: Path) -> Iterator[Runner]:
    require_command(cluster)
    logs = work / "logs"
    options = worker_options(cluster, logs)
    logs.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        security = None
        if cluster.tls:
            private = stack.enter_context(tempfile.TemporaryDirectory(prefix="tls-", dir=work))
            security, arguments = _credentials(Path(private))
            options["worker_extra_args"] += arguments

        # A lost job is no fault of the task that it was running.
        stack.enter_context(
            dask.config.set(KEEP_NANNIES | {"distributed.scheduler.allowed-failures": 5})
        )
        scheduler = {"dashboard": False, "dashboard_address": LOOPBACK}
        try:
            jobs = _adapted(cluster_class(cluster))(
                security=security,
                scheduler_options=scheduler,
                silence_logs=logging.CRITICAL,
                **options,
            )
        except (ValueError, RuntimeError) as error:
            raise InputError(f"The cluster cannot be set up: {error}") from None
        stack.enter_context(jobs)
        by_job = {}
        if cluster.cores > 1:  # the workers of a job are named JOB-0, JOB-1 and so on
            by_job["worker_key"] = lambda worker: worker.name.rpartition("-")[0]
        jobs.adapt(minimum_jobs=1, maximum_jobs=cluster.jobs, wait_count=10, **by_job)
        client = stack.enter_context(Client(jobs, set_as_default=False))
        watch = private_cluster_watch(patience, lifetime_of(cluster))
        yield _JobRunner(client, capacity, watch, jobs, JobLedger(cluster.kind, logs))
