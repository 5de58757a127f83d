"""The check of the samples."""

import numpy as np
import pytest

import setsweep
from setsweep import plots
from setsweep.execution.chunks import StoreReader
from setsweep.sweeping import sample_check
from setsweep.sweeping.screens.opening import open_run
from support.studies import Study


@pytest.fixture
def study(tmp_path):
    """s03 is noisy."""
    study = Study(tmp_path, genes=400)
    study.matrix["s03"] += np.random.default_rng(1).normal(0, 2, 400)
    study.samples["age"], study.samples["kind"] = np.arange(16) % 5 + 0.5, ["x", "y"] * 8
    study.write()
    return study


def test_a_far_sample_is_named_and_kept(study):
    study.matrix = (2**study.matrix).round()
    study.write()
    study.run("--transform", "counts", "--covariate", "age", "--covariate", "kind")
    assert "Note: 1 sample lies far from its group" in study.ran.out
    assert "s03 (" in study.ran.out
    assert "a (9 samples)" in study.ran.out
    check = open_run("out").details.samples
    np.testing.assert_allclose(check.depths, study.matrix[check.ids].sum())
    assert check.columns == study.samples.loc[check.ids].to_dict("list")
    figure = plots.samples("out")
    assert {"By group", "By age", "By kind"} < {axes.get_title() for axes in figure.axes}
    assert figure.axes[-1].get_ylabel() == "Reads"
    assert figure.axes[0].texts[0].get_text() == "s03"
    figure.savefig("figure.png", dpi=50)


def test_within_levels_a_sample_is_held_to_its_own(study):
    study.samples["kind"] = ["x"] * 6 + ["y"] * 6 + ["x"] * 4
    study.matrix.iloc[:, 6:12] += np.random.default_rng(2).normal(0, 5, (400, 1))
    study.write()
    study.run("--within", "kind")
    check = open_run("out").details.samples
    assert [check.ids[place] for place in check.far] == ["s03"]
    assert list(check.columns) == ["group", "kind"]


def test_of_a_large_store_a_part_is_read_the_same_on_any_threads(tmp_path, monkeypatch):
    monkeypatch.setattr(sample_check, "_MOST_CHUNKS", 5)
    values = np.random.default_rng(0).normal(size=(8000, 120))
    checks = []
    for threads in (1, 3):
        out = tmp_path / str(threads)
        setsweep.sweep(values, ["a", "b"] * 60, {"s": range(9)}, out=out, threads=threads)
        checks.append(open_run(out).details.samples)
    assert 3000 < checks[0].features < 6000
    assert checks[0].components.tobytes() == checks[1].components.tobytes()


def test_a_rerun_reads_no_rows_and_still_names_the_sample(study, monkeypatch):
    study.run()
    monkeypatch.setattr(StoreReader, "rows", None)
    study.run("--alpha", 0.01)
    assert "s03 (" in study.ran.out


def test_a_run_that_is_not_kept_has_no_check(study):
    remarks = setsweep.sweep(study.matrix, study.samples["group"]).attrs["remarks"]
    assert not any("s03" in text for text in remarks)
