"""Timing, memory and tables for the benchmarks."""

import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import psutil

from setsweep.common.notes import Notes
from setsweep.common.progress import Progress
from setsweep.config.loading import load
from setsweep.config.settings import Settings
from setsweep.execution.blas import one_blas_thread
from setsweep.execution.checkpoints import Checkpoints
from setsweep.execution.connecting import planned_capacity
from setsweep.execution.runner import Runner
from setsweep.plan.study import plan_study
from setsweep.plan.tests import choose_tests
from setsweep.sweeping.reading import read_inputs
from setsweep.sweeping.scan import scan_contrasts
from setsweep.sweeping.testing import run_tests
from setsweep.sweeping.workspace import start_workers

ROOT = Path(__file__).parents[2]
LEUKEMIA = ROOT / "pipeline" / "setsweep" / "examples" / "leukemia"
CONFIG = LEUKEMIA / "config.toml"
SHARED = ROOT.parent / "shared" / "data"
PEERS = Path(__file__).parent / "peers"


@dataclass
class Measured:
    seconds: float
    memory: float  # the process's own peak, in MB
    worker_memory: float  # the largest peak among its children
    out: str
    own_seconds: float  # of the processor, without its children's
    worker_seconds: float


def machine():
    described = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    model = next(
        (line.split(":")[1].strip() for line in described.splitlines() if "model name" in line),
        platform.processor(),
    )
    return f"{model}, {os.cpu_count()} cores, Python {platform.python_version()}"


def r_blas():
    if not shutil.which("Rscript"):
        return "R is not installed."
    said = measure(
        "Rscript", "-e", 'cat(R.version.string, "with the BLAS", sessionInfo()$BLAS)'
    ).out
    return said + "\nInstall OpenBLAS, as most users have." * ("openblas" not in said.lower())


def _peak(process):
    """The kernel's own high-water mark, in MB; 0 once the process is gone."""
    with suppress(OSError):
        for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
            if line.startswith("VmHWM"):
                return int(line.split()[1]) * 1024 / 1e6
    return 0


def measure(*command, **options):
    own = children = busy = 0
    by_child = {}
    with tempfile.TemporaryFile("w+") as out:
        began = time.perf_counter()
        with psutil.Popen(list(map(str, command)), stdout=out, stderr=out, **options) as process:
            while process.poll() is None:
                with suppress(psutil.NoSuchProcess):
                    own, busy = max(own, _peak(process)), sum(process.cpu_times()[:2])
                    for child in process.children(recursive=True):
                        children = max(children, _peak(child))
                        by_child[child.pid] = sum(child.cpu_times()[:2])
                # Seldom, since listing processes would take time from the work that is measured.
                with suppress(psutil.TimeoutExpired):
                    process.wait(0.4)
        seconds = time.perf_counter() - began
        out.seek(0)
        said = out.read()
    if process.returncode:
        raise RuntimeError(said)
    return Measured(seconds, own, children, said, busy, sum(by_child.values()))


def setsweep(command, *flags, out=None):
    """A whole process, into a new folder unless one is given."""
    with tempfile.TemporaryDirectory() as scratch:
        return measure(sys.executable, "-m", "setsweep", command, *flags, "--out", out or scratch)


def timed(function):
    began = time.perf_counter()
    result = function()
    return time.perf_counter() - began, result


def seconds_of_tests(*variants, runs=3, **keys):
    """The stage of tests alone: planning, Dask, reading the store and computing.

    For each variant of the settings, the median of runs that take turns, after one that loads the
    compiled kernels.
    """
    with scanned_leukemia(**keys) as (settings, study, scanned, workspace):

        def once(variant):
            own = settings.model_copy(update=variant)
            tests, runner = choose_tests(own.test, own.budget, own), Runner(planned_capacity(own))
            there = replace(workspace, runner=runner)
            return timed(lambda: run_tests(scanned, replace(study, tests=tests), there))[0]

        for tests in {tuple(variant.get("test", settings.test)) for variant in variants}:
            once({"test": tests})
        seconds = [[once(variant) for variant in variants] for _ in range(runs)]
    return [statistics.median(each) for each in zip(*seconds, strict=True)]


@contextmanager
def scanned_leukemia(**keys):
    """The stages before the tests, with no checkpoints. `keys` may name other files."""
    with tempfile.TemporaryDirectory() as scratch, one_blas_thread():
        settings, notes = load(Settings, str(CONFIG), keys | {"out": scratch}), Notes()
        inputs = read_inputs(
            settings, {}, lambda _: f"{scratch}/s.zarr", Path(scratch), notes, Progress()
        )
        tests = choose_tests(settings.test, settings.budget, settings)
        study, checkpoints = plan_study(inputs, settings, tests, notes), Checkpoints(None, notes)
        with start_workers(study, checkpoints, Progress()) as workspace:
            yield settings, study, scan_contrasts(study, workspace), workspace


def has_r(package):
    found = (
        shutil.which("Rscript")
        and not subprocess.run(
            ["Rscript", "-e", f"library({package})"], capture_output=True
        ).returncode
    )
    if not found:
        print(f"The R package {package} is not installed, so its comparison is left out.")
    return found


def table(header, rows):
    print()
    for cells in (header, ["---"] * len(header)):
        print("| " + " | ".join(cells) + " |")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
