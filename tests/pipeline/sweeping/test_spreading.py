"""Passes that are a task a contrast, or for a large store are spread over the workers."""

import pickle
from collections import Counter

import pytest

from setsweep.execution.runner import Runner
from setsweep.plan import batches
from setsweep.store import writing
from support.studies import three_answers


@pytest.fixture
def tasks(monkeypatch):
    """Counts them by function. The store gets many blocks."""
    counts, run = Counter(), Runner.run

    def counting(self, function, shared, items, *more):
        counts[function.__name__] += len(items)
        pickle.dumps((function, shared, items))  # as for workers in other processes
        run(self, function, shared, items, *more)

    monkeypatch.setattr(Runner, "run", counting)
    monkeypatch.setattr(writing, "_CHUNK_VALUES", 160)
    return counts


def test_one_contrast_of_a_large_store_is_shared_out_with_the_same_bytes(tmp_path, tasks):
    study = three_answers(tmp_path)
    found = study.run("--threads", 1, "--surrogates", 1, out="alone")
    assert found["enrichment_p"].min() < 1e-3
    assert (tasks["_in_one_task"], tasks["_variances_of_sums"], tasks["_association"]) == (2, 0, 0)
    study.run("--threads", 3, "--surrogates", 1, out="shared")
    assert (tasks["_in_one_task"], tasks["_variances_of_sums"]) == (2, 3)
    assert tasks["_association"] > 10
    alone, shared = ((tmp_path / out / "results.tsv").read_bytes() for out in ("alone", "shared"))
    assert alone == shared


def test_many_contrasts_are_a_task_each_with_the_same_bytes(tmp_path, tasks):
    study, flags = three_answers(tmp_path, third=3), ("--reference", "b", "--surrogates", 1)
    study.run(*flags, "--threads", 2, out="each")
    assert (tasks["_in_one_task"], tasks["_variances_of_sums"], tasks["_association"]) == (4, 0, 0)
    study.run(*flags, "--threads", 4, out="shared")
    assert tasks["_association"] > 10
    each, shared = ((tmp_path / out / "results.tsv").read_bytes() for out in ("each", "shared"))
    assert each == shared


@pytest.mark.parametrize("cells", [160, 10**5])
def test_contrasts_too_large_for_a_worker_stay_in_the_driver(tmp_path, tasks, monkeypatch, cells):
    monkeypatch.setattr(writing, "_CHUNK_VALUES", cells)
    study, whole = three_answers(tmp_path, third=3), ("_fit", "_in_one_task", "_explain")
    study.run("--reference", "b", "--threads", 2, out="there")
    assert [tasks[name] for name in whole] == [2, 2, 2]
    monkeypatch.setattr(batches, "_BYTES_A_FEATURE", 1e9)
    study.run("--reference", "b", "--threads", 2, out="here")
    assert [tasks[name] for name in whole] == [2, 2, 2]
    there, here = ((tmp_path / out / "results.tsv").read_bytes() for out in ("there", "here"))
    assert there == here
