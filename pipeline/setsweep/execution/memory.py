"""How much memory this process may use: the host's, unless a container or a job allows less.

Dask's own figure looks only at the root of the control groups, and so misses a batch job's.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

OWN_GROUPS = Path("/proc/self/cgroup")
GROUPS = Path("/sys/fs/cgroup")


def memory_limit() -> int:
    limits = (psutil.virtual_memory().total, *_of_groups(), *_of_slurm(), *_of_process())
    return min(limit for limit in limits if limit > 0)


def _of_groups() -> Iterator[int]:
    """A limit may be set on this process's control group or on any above it."""
    try:
        entries = [line.split(":", 2) for line in OWN_GROUPS.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, group in entries:
        if not controllers:
            root, names = GROUPS, ["memory.max", "memory.high"]
        elif "memory" in controllers.split(","):
            root, names = GROUPS / "memory", ["memory.limit_in_bytes"]
        else:
            continue
        path = PurePosixPath(group.lstrip("/"))
        for file in (root / level / name for level in (path, *path.parents) for name in names):
            with suppress(OSError, ValueError):  # no such level here, or "max"
                yield int(file.read_text())


def _of_slurm() -> Iterator[int]:
    """Some sites enforce a job's memory by polling, with no control group."""
    with suppress(KeyError, ValueError):
        yield 2**20 * int(os.environ["SLURM_MEM_PER_NODE"])
    with suppress(KeyError, ValueError):
        yield 2**20 * int(os.environ["SLURM_MEM_PER_CPU"]) * int(os.environ["SLURM_CPUS_ON_NODE"])


def _of_process() -> Iterator[int]:
    """As SGE and LSF set them. No limit is -1."""
    if sys.platform != "win32":
        import resource

        yield from (resource.getrlimit(k)[0] for k in (resource.RLIMIT_AS, resource.RLIMIT_RSS))
