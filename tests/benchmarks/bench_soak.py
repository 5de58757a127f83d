"""Workers and the driver are killed at random moments; Slurm jobs reach their walltime."""

import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil
from harness import LEUKEMIA, setsweep, table

RUNS, SEED = 30, 0
_MOST_SECONDS, _SWEEP_SECONDS = 900, 180


def config(folder, tests, more=""):
    path = Path(folder) / "study.toml"
    path.write_text(
        f"data = '{LEUKEMIA / 'expression.tsv.gz'}'\nsamples = '{LEUKEMIA / 'samples.tsv'}'\n"
        f"sets = '{LEUKEMIA / 'go_cc.gmt.gz'}'\nmax_size = 100\ntest = {tests}\n{more}"
    )
    return path


def start(*words):
    command = [sys.executable, "-m", "setsweep", "run", *map(str, words)]
    return psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def workers_of(driver):
    with suppress(psutil.NoSuchProcess):
        return [child for child in driver.children() if "spawn_main" in "".join(child.cmdline())]
    return []


def disturb(words, seconds, draws):
    """One attempt: how many of its workers were killed, and how its driver ended."""
    moments = sorted(draws.uniform(0, seconds) for _ in range(3))
    victims = [draws.choice(["worker", "worker", "driver"]) for _ in moments]
    began, workers = time.monotonic(), 0
    with start(*words) as driver:
        for moment, victim in zip(moments, victims, strict=True):
            time.sleep(max(began + moment - time.monotonic(), 0))
            if driver.poll() is not None:
                break
            with suppress(psutil.NoSuchProcess):
                if victim == "driver":
                    for process in (driver, *driver.children(recursive=True)):
                        process.kill()
                    return workers, "killed"
                if running := workers_of(driver):
                    running[workers % len(running)].kill()
                    workers += 1
        said = driver.communicate(timeout=_MOST_SECONDS)[1]
        if "Traceback" in said:
            raise RuntimeError(said)
    return workers, "gave up" if driver.returncode else "finished"


def soak(scratch):
    words = [config(scratch, ["omnibus", "sh:subsets=2000", "max:draws=5000"]), "--workers", 2]
    seconds = setsweep("run", *words, out=scratch / "calm").seconds
    expected, draws = (scratch / "calm" / "results.tsv").read_bytes(), random.Random(SEED)
    same, workers, ends = 0, 0, Counter()
    for run in range(RUNS):
        out = scratch / str(run)
        killed, end = disturb([*words, "--out", out], seconds, draws)
        if end != "finished":
            setsweep("run", *words, out=out)
        same += (out / "results.tsv").read_bytes() == expected
        workers, ends[end] = workers + killed, ends[end] + 1
    table(
        [
            "runs",
            "workers killed",
            "drivers killed",
            "drivers that gave up",
            "runs with the same bytes",
        ],
        [(RUNS, workers, ends["killed"], ends["gave up"], same)],
    )


def walltime(scratch):
    if not os.environ.get("SETSWEEP_TEST_SLURM"):
        print("SETSWEEP_TEST_SLURM is not set, so the run on Slurm is left out.")
        return
    # Work for over two walltimes, however fast the machine is.
    little, more = (
        setsweep("run", config(scratch, [f"sh:subsets={count}"]), "--threads", 1).seconds
        for count in (1, 5000)
    )
    tests = [f"sh:subsets={round(5000 * _SWEEP_SECONDS / max(more - little, more / 2))}"]
    setsweep("run", config(scratch, tests), "--threads", 1, out=scratch / "here")
    cluster = '[cluster]\nkind = "slurm"\ninterface = "lo"\njobs = 1\nwalltime = "00:01:00"'
    seconds = setsweep("run", config(scratch, tests, cluster), out=scratch / "there").seconds
    logs = [log.read_text() for log in (scratch / "there").rglob("setsweep-worker-*.log")]
    here, there = ((scratch / name / "results.tsv").read_bytes() for name in ("here", "there"))
    retired = sum("worker-lifetime-reached" in log for log in logs)
    table(
        ["walltime", "sweep", "jobs", "retired at their walltime", "same bytes"],
        [("60 s", f"{seconds:.0f} s", len(logs), retired, here == there)],
    )


def main():
    for trial in (soak, walltime):
        with tempfile.TemporaryDirectory() as scratch:
            trial(Path(scratch))
