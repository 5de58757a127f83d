"""Runs as processes of their own, to be interrupted and killed."""

import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import psutil

from support import leukemia
from support.needs import LEUKEMIA
from support.studies import gmt, succeeds

_PATIENCE = 120


def write_config(folder, more=""):
    """A part of the leukemia study that takes a few seconds, with a random test among its three."""
    Path(folder).mkdir(exist_ok=True)
    (Path(folder) / "sets.gmt").write_text(gmt(leukemia.some_sets(20)))
    config = Path(folder) / "study.toml"
    config.write_text(
        f"data = '{LEUKEMIA / 'expression.tsv.gz'}'\nsamples = '{LEUKEMIA / 'samples.tsv'}'\n"
        f"sets = 'sets.gmt'\ntest = ['omnibus', 'sh:subsets=4000', 'max']\nout = 'out'\n{more}"
    )
    return config


@cache
def expected_results():
    """The bytes of results.tsv from a run in this process."""
    with tempfile.TemporaryDirectory() as folder:
        succeeds("run", write_config(folder))
        return (Path(folder) / "out" / "results.tsv").read_bytes()


def wait_until(condition):
    deadline = time.monotonic() + _PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return found


def saved_parts(out):
    return list((Path(out) / "setsweep-work" / "parts").glob("*.part"))


def wait_for_results(process, out):
    """Until some tests are done; the first part is the scan of the features."""
    wait_until(lambda: len(saved_parts(out)) > 1 or process.poll() is not None)
    assert process.poll() is None, process.communicate()


@contextmanager
def started(*arguments, **options):
    command = [sys.executable, "-m", "setsweep", *map(str, arguments)]
    with psutil.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    ) as process:
        try:
            yield process
        finally:
            kill_all(process)


def kill_all(process):
    with suppress(psutil.NoSuchProcess):
        for each in [process, *process.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                each.kill()


def listening_addresses(processes):
    return {
        link.laddr.ip
        for each in processes
        for link in each.net_connections()
        if link.status == "LISTEN"
    }
