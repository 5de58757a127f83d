"""A simulation: a screen on many workers, whose tasks sleep for what they cost on two.

A real run is recorded, with its stages cut as for the most workers. Each stage is then sent again
through Dask, with its real arguments and results, while the driver sleeps for its own work.
"""

import contextlib
import io
import math
import pickle
import tempfile
import time
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from unittest import mock

import human_go
from bench_screen import BRIEF
from harness import table, timed

from setsweep.cli.main import execute
from setsweep.execution.local import start_local
from setsweep.execution.remote import RemoteRunner
from setsweep.plan.batches import Capacity

SIZES, WORKERS = (400, 4000), (32, 64)
_WORKER_BYTES = 2e9


def modelled(contrasts, workers):
    """The model of docs/cluster.md, in seconds."""
    rounds = math.ceil(math.ceil(contrasts / 16) / workers)
    return 6 + 0.004 * contrasts + 2.8 * rounds


@dataclass
class Stage:
    """For each item, its task's seconds and pickled result, and the driver's seconds on that."""

    name: str
    shared: object
    items: list
    tasks: dict = field(default_factory=dict)
    arrivals: dict = field(default_factory=dict)


def _timed_task(function, shared, item):
    return timed(lambda: function(shared, item))


def _sleeping_task(_shared, task):
    _item, seconds, result = task
    time.sleep(seconds)
    return pickle.loads(result)


def record(flags, out):
    """The stages, and the driver's seconds outside them."""
    stages, spent, run = [], [], RemoteRunner.run

    def recording(runner, function, shared, items, arrived, lost=None):
        name = (shared[1] if function.__name__ == "_with_folder" else function).__name__
        stages.append(stage := Stage(name.strip("_"), shared, list(items)))

        def noted(index, timed_result):
            seconds, result = timed_result
            stage.tasks[index] = seconds, pickle.dumps(result)
            stage.arrivals[index] = timed(lambda: arrived(index, result))[0]

        task = partial(_timed_task, function)
        spent.append(timed(lambda: run(runner, task, shared, items, noted, lost))[0])

    command = ["run", *flags, "--reference", "ref", "--workers", 2, *BRIEF, "--out", out]
    with (
        mock.patch.object(RemoteRunner, "run", recording),
        mock.patch.object(RemoteRunner, "slots", max(WORKERS)),
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()) as said,
    ):
        seconds, status = timed(lambda: execute(list(map(str, command))))
    if status:
        raise RuntimeError(said.getvalue())
    return stages, seconds - sum(spent)


def replay(stage, runner):
    tasks = [(item, *stage.tasks[index]) for index, item in enumerate(stage.items)]
    runner.run(_sleeping_task, stage.shared, tasks, lambda n, _: time.sleep(stage.arrivals[n]))


def _import_all(_shared, _item):
    """So many workers would take minutes over that on two cores, but not on their own."""
    import setsweep.sweeping.screens.run  # noqa: F401

    time.sleep(1)


def main():
    recorded = {}
    for contrasts in SIZES:
        with tempfile.TemporaryDirectory() as scratch:
            flags = human_go.write_screen(Path(scratch), contrasts)
            recorded[contrasts] = stages, alone = record(flags, f"{scratch}/out")
        costs = [(s.name, [seconds for seconds, _ in s.tasks.values()]) for s in stages]
        rows = [(name, len(c), f"{sum(c):.1f} s", f"{max(c):.1f} s") for name, c in costs if c]
        rows.append(("the driver alone", "", f"{alone:.1f} s", ""))
        table([f"{contrasts:,} contrasts", "tasks", "in all", "longest"], rows)
    rows = []
    for workers in WORKERS:
        with start_local(Capacity(workers, _WORKER_BYTES), 600) as runner:
            runner.client.wait_for_workers(workers)
            runner.client.run(_import_all, None, None)
            for contrasts, (stages, alone) in recorded.items():
                each = [timed(partial(replay, stage, runner))[0] for stage in stages]
                times = (alone + sum(each), modelled(contrasts, workers))
                stage_times = ", ".join(f"{seconds:.1f}" for seconds in each)
                rows.append(
                    (f"{contrasts:,}", workers, *(f"{t:.0f} s" for t in times), stage_times)
                )
    table(["contrasts", "sleeping workers", "simulated", "model", "by stage"], rows)
