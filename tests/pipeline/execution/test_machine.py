"""What a machine may lack: locks, or the use of all its memory."""

import errno
import fcntl
import os
import socket
import subprocess
import time
from pathlib import Path

import pytest

from setsweep.common.folder import open_folder
from setsweep.config.settings import Execution
from setsweep.execution import memory
from setsweep.execution.connecting import planned_capacity


@pytest.fixture(params=[errno.ENOLCK, errno.EOPNOTSUPP])
def _without_locks(monkeypatch, request):
    def flock(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", flock)


@pytest.mark.usefixtures("_without_locks")
def test_without_locks_one_run_at_a_time_still_works(study):
    with open_folder(str(study.out)):
        assert "Another run is writing" in study.refusal()
    assert len(study.run()) == 4


@pytest.mark.usefixtures("_without_locks")
def test_the_claim_of_a_killed_run_lapses(study):
    claim = study.out / "setsweep-work" / "owner"
    claim.parent.mkdir(parents=True)
    with subprocess.Popen(["true"]) as ended:
        claim.write_text(f"{socket.gethostname()} {ended.pid}")
    study.run()
    claim.write_text("another-host 1")
    assert "lapses in 120 s" in study.refusal()
    os.utime(claim, (time.time() - 121,) * 2)
    assert len(study.run()) == 4


@pytest.mark.parametrize(
    ("own", "limits"),
    [
        ("0::/", {"memory.max": 10**9}),
        ("0::/slurm/job_1/step_0", {"slurm/job_1/memory.max": 10**9, "slurm/memory.max": "max"}),
        ("5:cpu:/\n4:memory:/job_1", {"memory/job_1/memory.limit_in_bytes": 10**9}),
        ("4:memory:/docker/as-the-host-sees-it", {"memory/memory.limit_in_bytes": 10**9}),
    ],
)
def test_memory_is_planned_from_the_control_groups_limit(monkeypatch, own, limits):
    for name, content in {"own": own, **limits}.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"{content}\n")
    monkeypatch.setattr(memory, "OWN_GROUPS", Path("own"))
    monkeypatch.setattr(memory, "GROUPS", Path())
    assert planned_capacity(Execution(threads=2)).memory == 5e8


@pytest.mark.parametrize(
    "variables",
    [{"SLURM_MEM_PER_NODE": "1024"}, {"SLURM_MEM_PER_CPU": "256", "SLURM_CPUS_ON_NODE": "4"}],
)
def test_memory_is_planned_from_the_jobs_limit(monkeypatch, variables):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert planned_capacity(Execution(threads=2)).memory == 2**29
