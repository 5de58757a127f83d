"""Each set's score in each sample."""

import numpy as np
import pandas as pd
import pytest

import setsweep
from setsweep import plots
from setsweep.store import writing
from setsweep.sweeping import scoring, workspace
from support.studies import succeeds


def exported(folder="out"):
    return pd.read_csv(f"{folder}/scores.tsv", sep="\t", index_col=[0, 1]).droplevel(1)


def standardised(matrix):
    return matrix.sub(matrix.mean(axis=1), axis=0).div(matrix.std(axis=1, ddof=0), axis=0)


@pytest.mark.filterwarnings("ignore::setsweep.SweepWarning")
def test_a_score_is_the_weighted_mean_of_standardised_features_whatever_the_labels(study):
    study.matrix.iloc[3, 2], study.matrix.iloc[4] = np.nan, 1.0
    weights = pd.Series(np.linspace(-1, 2, 10), study.sets["hit"])
    usable = weights.drop(["G3", "G4"])
    expected = usable @ standardised(study.matrix.loc[usable.index]) / usable.abs().sum()
    for groups in (study.samples["group"], pd.Series([*"xy"] * 8, study.samples.index)):
        setsweep.sweep(study.matrix, groups, {"hit": weights}, export="scores", out="out")
        pd.testing.assert_series_equal(exported().loc["hit"], expected, check_names=False)
    assert (study.out / "scores.tsv").read_text().startswith("set\tcollection\ts00\t")


def test_scores_are_the_same_in_blocks_and_pieces(study, monkeypatch):
    study.run("--export", "scores")
    monkeypatch.setattr(writing, "_CHUNK_VALUES", 64)
    monkeypatch.setattr(workspace, "_CHUNKS_PER_TASK", 1)
    monkeypatch.setattr(scoring, "_MOST_SCORES", 16)
    study.run("--export", "scores", out="pieces")
    pd.testing.assert_frame_equal(exported("pieces"), exported())
    assert list(exported().index) == list(study.sets)


def test_each_level_is_standardised_on_its_own(study):
    study.samples["tissue"] = [*"pq"] * 8
    study.write()
    study.run("--export", "scores", "--within", "tissue")
    expected = standardised(study.matrix.iloc[:10, ::2]).mean()
    np.testing.assert_allclose(exported().loc["hit", expected.index], expected)


def test_a_regions_score_is_its_mean_value():
    nibabel = pytest.importorskip("nibabel")
    values = np.random.default_rng(0).normal(5, 1, (4, 4, 4, 8))
    atlas = np.broadcast_to(np.array([1, 1, 2, 2], np.int16), (4, 4, 4)).copy()
    image, labels = (nibabel.Nifti1Image(each, np.eye(4)) for each in (values, atlas))
    setsweep.sweep(image, [*"aaaabbbb"], atlas=labels, export="scores", out="out")
    np.testing.assert_allclose(exported().loc[2], values[atlas == 2].mean(axis=0), rtol=1e-6)


def test_scores_are_drawn_by_group(study):
    study.run()
    axes = plots.scores("out", "hit").axes[0]
    expected = standardised(study.matrix.iloc[:10]).mean()
    np.testing.assert_allclose(axes.collections[0].get_offsets()[:, 1], expected[:9], atol=1e-3)
    assert [label.get_text() for label in axes.get_xticklabels()] == ["a (9)", "b (7)"]
    a, b = succeeds("show", "out", "hit", "--scores", "s.png").out.splitlines()[-3:-1]
    assert set(a[4:30]) == set(b[-26:]) == {"."}


def test_scores_are_drawn_against_an_outcome(study):
    study.samples["age"] = np.random.default_rng(0).permutation(16) + 20
    study.write()
    study.run("--outcome", "age")
    points = plots.scores("out", "hit").axes[0].collections[0].get_offsets()
    expected = standardised(study.matrix.iloc[:10]).mean().set_axis(study.samples["age"])
    np.testing.assert_allclose(points[:, 1], expected[points[:, 0]], atol=1e-3)
    assert "age 20 to 23" in succeeds("show", "out", "hit").out
