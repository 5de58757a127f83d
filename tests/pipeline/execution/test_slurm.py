"""Through a real Slurm on loopback, which .ci/run starts. These tests share its queue."""

import os
import re
import signal
import subprocess
from pathlib import Path

import pytest

from support import processes
from support.needs import missing, program
from support.studies import cli, refusal, succeeds

pytestmark = pytest.mark.long

CLUSTER = '[cluster]\nkind = "slurm"\ninterface = "lo"\nmemory = "3GB"\nwalltime = "00:10:00"\n'


def jobs(folder, *filters):
    """The ids of the unfinished jobs that log into this folder."""
    listing = subprocess.check_output(
        ["squeue", "--noheader", "--Format=JobID:20,STDOUT:500", *filters], text=True
    )
    return [line.split()[0] for line in listing.splitlines() if str(folder) in line]


@pytest.fixture(autouse=True)
def _slurm(tmp_path):
    # Asked for by name, so that the tests never submit to a cluster that merely happens to be
    # there.
    if not os.environ.get("SETSWEEP_TEST_SLURM"):
        missing("a Slurm for tests, announced by SETSWEEP_TEST_SLURM=1")
    program("sbatch")
    yield
    if left := jobs(tmp_path):
        subprocess.run(["scancel", *left], check=False)


def test_submit_gives_the_same_bytes(tmp_path):
    config = processes.write_config(tmp_path / "it's a $tudy", CLUSTER + "jobs = 2")
    said = succeeds("submit", config).out
    job, out = re.search(r"Submitted job (\d+)", said)[1], config.parent / "out"
    assert str(out / "setsweep-work" / "logs") in said
    processes.wait_until(lambda: not jobs(tmp_path))
    assert "Report" in (out / "setsweep-work" / "logs" / f"setsweep-{job}.log").read_text()
    assert (out / "results.tsv").read_bytes() == processes.expected_results()
    assert "Registered to:" in (
        logs := "".join(log.read_text() for log in out.rglob("setsweep-worker-*.log"))
    )
    assert "tls://127.0.0.1" in logs
    assert not list(out.rglob("tls-*"))


def test_a_cancelled_job_is_replaced(tmp_path):
    with processes.started(
        "run", processes.write_config(tmp_path, CLUSTER + "jobs = 1\ncores = 2")
    ) as process:
        processes.wait_for_results(process, "out")
        assert processes.listening_addresses([process]) == {"127.0.0.1"}
        subprocess.run(["scancel", *jobs(tmp_path)], check=True)
        assert process.wait(120) == 0, process.communicate()
    assert len(list(tmp_path.rglob("setsweep-worker-*.log"))) == 2
    assert Path("out/results.tsv").read_bytes() == processes.expected_results()


def test_a_signal_cancels_the_jobs(tmp_path):
    with processes.started(
        "run", processes.write_config(tmp_path, CLUSTER + "jobs = 1")
    ) as process:
        processes.wait_for_results(process, "out")
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 1
        assert "Traceback" not in process.communicate()[1]
    assert not jobs(tmp_path, "--states=RUNNING,PENDING")


def test_workers_that_never_arrive(study):
    Path("study.toml").write_text(f'wait = 2\n{CLUSTER}directives = ["--hold"]')
    ran = cli("run", "study.toml", *study.flags())
    assert ran.status == 1
    for piece in ("No worker has been at tls://127.0.0.1", "#SBATCH --hold", "setsweep-work/logs"):
        assert piece in ran.err
    assert not jobs(study.folder)


@pytest.mark.parametrize("command", ["run", "submit"])
def test_a_refused_job_is_explained(study, command):
    Path("study.toml").write_text(f'{CLUSTER}queue = "nowhere"')
    assert "nvalid partition" in refusal(command, "study.toml", *study.flags())
