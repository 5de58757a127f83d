"""States in which Dask would keep a client waiting for ever."""

import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from distributed import LocalCluster, Scheduler, Status

from setsweep.execution import remote
from setsweep_tasks.choice import Choice
from support import processes
from support.studies import Study, cli, results, skipped

pytestmark = pytest.mark.long

IN_THIS_PROCESS = {
    "n_workers": 1,
    "processes": False,
    "protocol": "tcp://",
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "threads_per_worker": 1,
}


@pytest.fixture
def _hurried(monkeypatch):
    monkeypatch.setattr("setsweep.execution.watch.STALL_SECONDS", 0.6)


def sweep_on(cluster, study, *more):
    return cli("run", *study.flags(), "--scheduler", cluster.scheduler_address, *more)


def overlook_graphs(monkeypatch, count):
    """The scheduler takes so many graphs, and hands none of their tasks to a worker."""
    send, overlooked = Scheduler.send_all, set()

    def send_all(scheduler, client_msgs, worker_msgs):
        for address, messages in worker_msgs.items():
            for key in (m["key"] for m in messages if m["op"] == "compute-task"):
                if len(overlooked) < count:
                    overlooked.add(key)
            worker_msgs[address] = [m for m in messages if m.get("key") not in overlooked]
        send(scheduler, client_msgs, worker_msgs)

    monkeypatch.setattr(Scheduler, "send_all", send_all)
    return overlooked


@pytest.mark.usefixtures("_hurried")
def test_work_that_is_left_beside_an_idle_worker_is_submitted_again(study, monkeypatch):
    overlooked = overlook_graphs(monkeypatch, 1)
    with LocalCluster(**IN_THIS_PROCESS) as cluster:
        assert sweep_on(cluster, study).status == 0
    assert [key.partition("-")[0] for key in overlooked] == ["shared"]
    assert results("out").equals(study.run(out="here"))


@pytest.mark.usefixtures("_hurried")
def test_work_that_never_starts_ends_the_run(study, monkeypatch):
    overlooked = overlook_graphs(monkeypatch, 100)
    with LocalCluster(**IN_THIS_PROCESS) as cluster:
        ran = sweep_on(cluster, study)
    assert (ran.status, "workers are idle" in ran.err, len(overlooked)) == (1, True, 4)


def test_a_paused_worker_does_not_count(study):
    with LocalCluster(**IN_THIS_PROCESS, memory_limit=0) as cluster:
        cluster.loop.add_callback(setattr, cluster.workers[0], "status", Status.paused)
        processes.wait_until(lambda: not cluster.scheduler.running)
        ran = sweep_on(cluster, study, "--wait", 1)
    assert (ran.status, "paused for lack of memory" in ran.err) == (1, True)


def test_a_local_worker_that_quits_is_replaced(study, monkeypatch):
    check = remote.RemoteRunner.check

    def and_quit(runner, source):
        check(runner, source)
        runner.client.retire_workers(list(runner.workers()), close_workers=True)

    monkeypatch.setattr(remote.RemoteRunner, "check", and_quit)
    assert len(study.run("--workers", 1, "--wait", 60)) == 4


@contextmanager
def workers_that_leave(monkeypatch, is_fatal, *, are_expected):
    """A worker that starts a fatal batch leaves, as at its walltime or as if killed, and another
    comes."""
    run, leavers = Choice.run, []
    with LocalCluster(**IN_THIS_PROCESS, scheduler_kwargs={"allowed_failures": 0}) as cluster:

        async def replace(name):
            address = cluster.workers[name].address
            await cluster.scheduler.remove_worker(address, expected=are_expected, stimulus_id="x")
            cluster.worker_spec = {len(leavers): cluster.worker_spec[name]}
            await cluster

        def leaving(choice, batch):
            if is_fatal(batch):
                leavers.append(next(iter(cluster.worker_spec)))
                time.sleep(1.2 * are_expected)
                cluster.loop.add_callback(replace, leavers[-1])
                time.sleep(0.3)
            return run(choice, batch)

        monkeypatch.setattr(Choice, "run", leaving)
        yield cluster, leavers


def test_a_set_that_outlasts_its_workers_fails_alone(study, monkeypatch):
    def is_slow(batch):
        return any(len(members) == 25 for members in batch.sets)

    with workers_that_leave(monkeypatch, is_slow, are_expected=True) as (cluster, _):
        ran = sweep_on(cluster, study)
    assert (ran.status, len(results("out"))) == (1, 3)
    (failed,) = skipped("out").itertuples()
    assert (failed.set, failed.status, "longer walltime" in failed.reason) == (
        "dull",
        "failed",
        True,
    )


def test_sets_are_not_tried_one_by_one_on_workers_that_all_die(tmp_path, monkeypatch):
    study = Study(tmp_path, genes=300)
    study.sets = {f"set{n}": list(study.matrix.index[n : n + 9]) for n in range(250)}
    study.write()
    with workers_that_leave(monkeypatch, bool, are_expected=False) as (cluster, leavers):
        ran = sweep_on(cluster, study)
    assert (ran.status, "250 failed" in ran.err, len(leavers) < 12) == (1, True, True), ran.err


@pytest.mark.parametrize("number", [signal.SIGSTOP, signal.SIGKILL])
def test_a_frozen_or_dead_scheduler_ends_the_run(study, monkeypatch, number):
    command = "distributed.cli.dask_scheduler --host 127.0.0.1 --port 0 --no-dashboard "
    command += "--dashboard-address 127.0.0.1:0 --scheduler-file at.json"
    first_workers = remote.RemoteRunner.first_workers
    with subprocess.Popen([sys.executable, "-m", *command.split()]) as scheduler:

        def after_the_signal(runner):
            scheduler.send_signal(number)
            return first_workers(runner)

        monkeypatch.setattr(remote.RemoteRunner, "first_workers", after_the_signal)
        monkeypatch.setattr(remote, "ANSWER_SECONDS", 1)
        try:
            processes.wait_until(lambda: Path("at.json").exists() and Path("at.json").read_text())
            address = json.loads(Path("at.json").read_text())["address"]
            ran = cli("run", *study.flags(), "--scheduler", address, "--wait", 3)
        finally:
            scheduler.kill()
    assert (ran.status, "The scheduler is gone" in ran.err) == (1, True)
