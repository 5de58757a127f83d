import errno
import resource
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from setsweep.execution.chunks import StoreReader
from setsweep.results import formats
from setsweep_tasks.choice import Choice
from setsweep_tasks.outcome import Outcome, Outcomes
from support import processes
from support.processes import saved_parts
from support.studies import Study, cli, record, refusal, results, skipped, snapshot, succeeds


def test_another_correction_or_level_recomputes_nothing(study, monkeypatch):
    first = study.run()
    monkeypatch.setattr(StoreReader, "rows", None)
    again = study.run("--correction", "holm", "--alpha", 0.01)
    assert "Reused 4 of 4 results" in study.ran.out
    assert again["p_value"].equals(first["p_value"])
    assert not again["p_adjusted"].equals(first["p_adjusted"])


def test_only_what_is_new_is_computed(study):
    study.run("--max-size", 30)
    study.run("--test", "omnibus", "--test", "sd")
    assert "Reused 3 of 8 results" in study.ran.out


@pytest.mark.parametrize(
    "change",
    [
        ["--seed", 1],
        ["--contrast", "b", "a"],
        ["--difference", 0.5],
        ["--covariate", "age"],
        ["--transform", "log2"],
        ["--null", "permutation", "--permutations", 19],
        "data",
        "groups",
        "option",
    ],
)
def test_stale_parts_are_never_reused(study, change):
    study.samples["age"] = np.arange(16) % 5 + 0.5
    study.write()
    study.run("--test", "sh")
    study.matrix.iloc[20, 3] += change == "data"
    study.samples.iloc[0, 0] = "b" if change == "groups" else "a"
    study.write()
    flags = [
        "--test",
        "sh:m=4" if change == "option" else "sh",
        *(change if isinstance(change, list) else []),
    ]
    again = study.run(*flags)
    assert "Reused" not in study.ran.out
    pd.testing.assert_frame_equal(again, study.run(*flags, out="fresh"), check_exact=True)
    assert len(list(study.out.rglob("store-*"))) == 1


def test_a_damaged_part_is_recomputed(study):
    expected = study.run()
    for part in saved_parts(study.out):
        part.write_bytes(part.read_bytes().replace(b"1", b"2"))
    pd.testing.assert_frame_equal(study.run(), expected, check_exact=True)
    assert "Damaged checkpoints" in study.ran.out


def test_files_that_setsweep_did_not_write_stay(study):
    study.run("--export", "xlsx", "--export", "parquet")
    mine = [
        study.out / name
        for name in (
            "notes.txt",
            "setsweep-work/notes.txt",
            "setsweep-work/parts/a.part",
            "results.xlsx",
        )
    ]
    for path in mine:
        path.write_text("mine")
    study.run("--test", "sd")
    assert [path.read_text() for path in mine] == ["mine"] * 4
    assert not (study.out / "results.parquet").exists()
    Path("other").mkdir()
    Path("other/results.tsv").write_text("mine")
    assert "did not write it" in study.refusal(out="other")
    assert list(snapshot("other").values()) == [b"mine"]


def test_a_failing_set_is_listed_and_sinks_no_other(study, monkeypatch):
    expected, run = study.run(out="sound").set_index("set")["p_value"], Choice.run

    def failing(choice, batch):
        if any(len(members) == 25 for members in batch.sets):
            raise np.linalg.LinAlgError("no convergence")
        return run(choice, batch)

    with monkeypatch.context() as patch:
        patch.setattr(Choice, "run", failing)
        ran = cli("run", *study.flags())
    assert (ran.status, record(study.out)["failed"]) == (1, 1)
    assert "1 test failed, of the sets 'dull'" in ran.out
    assert list(skipped(study.out)["reason"]) == ["failed: LinAlgError: no convergence"]
    assert list(skipped(study.out)["status"]) == ["failed"]
    assert results(study.out).set_index("set")["p_value"].equals(expected.drop("dull"))
    assert len(study.run()) == 4


def test_a_reason_that_reads_like_a_failure_is_none(study, monkeypatch):
    run, skip = Choice.run, Outcome.skipped("failed to meet an assumption")
    monkeypatch.setattr(
        Choice, "run", lambda choice, batch: Outcomes.of([skip, *list(run(choice, batch))[1:]])
    )
    study.run("--threads", 1)
    assert (record(study.out)["failed"], set(skipped(study.out)["status"])) == (0, {"skipped"})


def test_a_full_disk_loses_nothing(study, monkeypatch):
    study.run()
    before = snapshot(study.out)

    def full(_table, path):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(formats, "write_tsv", full)
        ran = cli("run", *study.flags(), "--test", "sd")
    assert (ran.status, "The disk is full" in ran.err) == (1, True)
    assert before.items() <= snapshot(study.out).items()
    study.run("--test", "sd")
    assert "Reused 4 of 4" in study.ran.out


@pytest.mark.long
def test_a_real_write_error_during_ingest_is_explained(study):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    with processes.started("run", *study.flags(), preexec_fn=limit) as process:
        _, said = process.communicate()
    assert (process.returncode, "The disk is full" in said, "Traceback" in said) == (1, True, False)
    assert len(study.run()) == 4


def test_a_set_larger_than_memory_is_streamed_or_refused(tmp_path):
    study = Study(tmp_path, genes=3000)
    tests = [
        word
        for name in ("omnibus", "cq", "hn", "finite-t", "bf", "max")
        for word in ("--test", name)
    ]
    expected = study.run(*tests, out="roomy").query("not (set == 'wide' and test == 'max')")
    assert list(study.run(*tests, "--memory", "10MB")["p_value"]) == list(expected["p_value"])
    assert (
        skipped(study.out)["reason"]
        .item()
        .startswith("too large for a worker's memory: max needs about")
    )


@pytest.mark.parametrize(
    ("number", "again"),
    [(signal.SIGKILL, ["--workers", 1]), (signal.SIGINT, []), (signal.SIGTERM, [])],
)
@pytest.mark.long
def test_a_stopped_run_resumes_to_the_same_bytes(tmp_path, number, again):
    config = processes.write_config(tmp_path)
    with processes.started("run", config, "--threads", 1) as process:
        processes.wait_for_results(process, "out")
        assert "Another run is writing" in refusal("run", config)
        process.send_signal(number)
        _, said = process.communicate()
    assert number == signal.SIGKILL or (
        process.returncode,
        "Stopped" in said,
        "Traceback" in said,
    ) == (1, True, False)
    assert not Path("out/results.tsv").exists()
    assert "Reused" in succeeds("run", config, *again).out
    assert Path("out/results.tsv").read_bytes() == processes.expected_results()
