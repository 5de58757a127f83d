"""Job scripts for workers and for the driver, with users' text quoted."""

import math
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from setsweep.common.progress import amount
from setsweep.config.cluster import Cluster, seconds_of
from setsweep.config.fields import byte_count
from setsweep.errors import InputError, counted, examples, optional_module
from setsweep.execution.batch.directives import as_directed, subjects_of
from setsweep.execution.environment import ENVIRONMENT, LOOPBACK
from setsweep.plan.batches import BASE_MEMORY

_LIFETIME_SHARE = 0.85
_STAGGER_SHARE = 0.05
# dask-jobqueue does not quote the place of the logs. PBS and SGE may ignore the first line.
_DIRECTIVES = {
    "slurm": ['-o "{}/{}-%j.log"'],
    "pbs": ['-o "{}/"', "-j oe", "-S /bin/bash"],
    "sge": ['-o "{}/"', "-j y", "-S /bin/bash"],
    "lsf": ['-o "{}/{}-%J.log"'],
}


def cluster_class(cluster: Cluster) -> Any:
    module = optional_module("dask_jobqueue", "cluster", "A [cluster] table")
    return getattr(module, f"{cluster.kind.upper()}Cluster")


def _resources(
    cluster: Cluster, name: str, cores: int, memory: str, walltime: str, logs: Path
) -> dict[str, Any]:
    """The arguments of a dask-jobqueue Job that make its header."""
    if any(letter in str(logs) for letter in '"\\%\n\r') or (
        cluster.kind != "slurm" and "$" in str(logs)
    ):
        raise InputError(
            f"A batch system cannot write its logs to {str(logs)!r}. Choose an output folder "
            "without double quotes, backslashes, %, $ or line breaks in its path."
        )
    size = byte_count(memory)
    options: dict[str, Any] = {
        "job_name": name,
        "cores": cores,
        "processes": cores,
        "memory": f"{size}B",
        "walltime": walltime,
        "queue": cluster.queue,
        "account" if cluster.kind in ("slurm", "pbs") else "project": cluster.account,
        "job_extra_directives": [line.format(logs, name) for line in _DIRECTIVES[cluster.kind]],
        "job_script_prologue": list(cluster.prologue),
    }
    if cluster.kind == "sge":
        options["resource_spec"] = f"h_vmem={math.ceil(size / cores / 2**20)}M"
    if cluster.kind == "lsf":
        hours, minutes = divmod(math.ceil(seconds_of(walltime) / 60), 60)
        options |= {"walltime": f"{hours}:{minutes:02}", "use_stdin": True}
    return options | _with_directives(cluster, options)


def _with_directives(cluster: Cluster, options: dict[str, Any]) -> dict[str, list[str]]:
    """The user's directives, in place of any of ours that set the same thing."""
    kind, job = cluster.kind, cluster_class(cluster).job_cls("", name="any", **options)
    ours = {line.partition(" ")[2]: line for line in job.job_header.splitlines()}
    known = {subject for directive in ours for subject in subjects_of(directive, kind)}
    for omitted in cluster.omit_directives:
        if not subjects_of(omitted, kind) & known:
            raise InputError(
                f"cluster.omit_directives has {omitted!r}, but setsweep writes no such directive. "
                f"It writes {examples(sorted(known), 12)}."
            )
    given = (*cluster.directives, *cluster.omit_directives)
    theirs = {subject for text in given for subject in subjects_of(text, kind)}
    replaced = [directive for directive in ours if subjects_of(directive, kind) & theirs]
    extra = [line for line in options["job_extra_directives"] if line not in replaced]
    return {
        "job_directives_skip": [*job.job_directives_skip, *(ours[text] for text in replaced)],
        "job_extra_directives": [*extra, *cluster.directives],
    }


def check_resources(cluster: Cluster) -> None:
    """Refuse jobs that would wait in the queue only to be of no use."""
    cluster = as_directed(cluster)
    share = byte_count(cluster.memory) / cluster.cores
    if share <= BASE_MEMORY:
        raise InputError(
            f"cluster.memory is for a whole job, so {cluster.memory} over "
            f"{counted(cluster.cores, 'core')} leaves each worker {amount(share)}. A worker needs "
            f'{amount(BASE_MEMORY)} before it has any data. Try memory = "{2 * cluster.cores}GB".'
        )
    asks_for_slots = any("-pe" in directive.split() for directive in cluster.directives)
    if cluster.kind == "sge" and cluster.cores > 1 and not asks_for_slots:
        raise InputError(
            f"SGE gives a job one slot, not {cluster.cores}, unless it names a parallel "
            f'environment. Add your site\'s, as in directives = ["-pe smp {cluster.cores}"] '
            "(`qconf -spl` lists them), or set cores = 1."
        )


def lifetime_of(cluster: Cluster) -> int:
    return int(_LIFETIME_SHARE * seconds_of(as_directed(cluster).walltime))


def worker_options(cluster: Cluster, logs: Path) -> dict[str, Any]:
    check_resources(cluster)
    cluster = as_directed(cluster)
    stagger = int(_STAGGER_SHARE * seconds_of(cluster.walltime))
    extra = ["--lifetime", f"{lifetime_of(cluster)}s", "--lifetime-stagger", f"{stagger}s"]
    return _resources(
        cluster, "setsweep-worker", cluster.cores, cluster.memory, cluster.walltime, logs
    ) | {
        "job_script_prologue": [
            *cluster.prologue,
            *(f"export {key}={value}" for key, value in ENVIRONMENT.items()),
        ],
        "python": shlex.quote(sys.executable),
        "interface": cluster.interface,
        "worker_extra_args": [*extra, "--no-dashboard", "--dashboard-address", LOOPBACK],
    }


def worker_script(cluster: Cluster, logs: Path) -> str:
    """A worker's job script, with placeholders for the address and without credentials."""
    address = f"{'tls' if cluster.tls else 'tcp'}://SCHEDULER:PORT"
    job = cluster_class(cluster).job_cls(address, name="NAME", **worker_options(cluster, logs))
    return str(job.job_script())


def driver_script(cluster: Cluster, logs: Path, arguments: Sequence[str]) -> str:
    options = _resources(
        cluster, "setsweep", 1, cluster.driver_memory, cluster.driver_walltime, logs
    )
    header = cluster_class(cluster).job_cls("", name="driver", **options).job_header
    command = shlex.join([sys.executable, "-m", "setsweep", "run", *arguments])
    body = [*cluster.prologue, f"cd {shlex.quote(str(Path.cwd()))} || exit 1", f"exec {command}"]
    return "\n".join(["#!/usr/bin/env bash", header.strip(), "", *body, ""])
