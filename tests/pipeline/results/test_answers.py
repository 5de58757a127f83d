"""How much of a set differs, and whether it moves more than the rest."""

from pathlib import Path

import nibabel
import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

from setsweep.results.columns import ANSWER_COLUMNS
from setsweep.results.formats import read_tsv
from support.studies import Study, record, succeeds


@pytest.fixture
def study(tmp_path):
    """`hit` is higher in a, `low` is lower, and `one` holds a single gene of `hit`."""
    study = Study(tmp_path, genes=900)
    study.matrix.iloc[100:160, :9] -= 1.2
    study.matrix.iloc[:10, :9] += 2
    names = list(study.matrix.index)
    study.sets |= {"low": names[100:160], "one": names[9:30]}
    study.samples["age"] = np.arange(16) + np.random.default_rng(1).normal(0, 3, 16).round(1)
    study.samples["twin"] = [*range(9), *range(7)]
    study.write()
    return study


def test_each_set_gets_three_answers_whatever_the_test(study):
    table = study.run("--test", "omnibus", "--test", "hn")
    assert list(table.columns[-6:]) == ANSWER_COLUMNS
    first, second = (
        own.set_index("set")[ANSWER_COLUMNS].sort_index() for _, own in table.groupby("test")
    )
    pd.testing.assert_frame_equal(first, second)
    assert dict(first["enriched"][first["enriched"] != ""]) == {"hit": "up", "low": "down"}
    assert list(first["differing_at_least"][["hit", "one", "dull"]]) == [10, 1, 0]
    tested = first.dropna()
    assert set(first.index) - set(tested.index) == {"wide"}
    assert "1 set with most of the features" in study.ran.out
    expected = multipletests(tested["enrichment_p"], method="fdr_by")[1]
    np.testing.assert_allclose(tested["enrichment_adjusted"], expected)


@pytest.mark.parametrize("flags", [[], ["--covariate", "age"], ["--pair", "twin"]])
def test_differences_are_the_coefficients_of_least_squares(study, flags):
    table = study.run("--export", "features", *flags).set_index("set")
    columns = [study.samples["group"] == "a", np.ones(16)]
    columns += [study.samples["age"]] * ("age" in flags)
    columns += [study.samples["twin"] == twin for twin in range(9) if "twin" in flags]
    fitted = np.linalg.lstsq(np.array(columns, float).T, study.matrix.T)[0][0]
    features = read_tsv(study.out / "features.tsv").set_index("feature")
    np.testing.assert_allclose(features["difference"][study.matrix.index], fitted, atol=1e-9)
    assert table["mean_difference"]["low"] == pytest.approx(fitted[100:160].mean())


def test_features_are_exported_for_each_contrast(study):
    study.samples.iloc[-3:, 0] = "c"
    study.matrix.iloc[50, 0] = np.nan
    study.write()
    study.run("--export", "features")
    features = read_tsv(study.out / "features.tsv")
    assert " ".join(features.columns) == "feature contrast difference t p_value p_adjusted"
    assert dict(features.groupby("contrast").size()) == {
        "a vs b": 899,
        "a vs c": 899,
        "b vs c": 900,
    }
    own = features[features["contrast"] == "a vs b"]
    assert own["p_value"].is_monotonic_increasing
    np.testing.assert_allclose(own["p_adjusted"], multipletests(own["p_value"], method="fdr_by")[1])


def test_other_files_of_sets_change_no_enrichment_p(study):
    names, generator = study.matrix.index, np.random.default_rng(0)
    lines = ("\t".join([f"r{n}", "", *generator.choice(names, 8)]) for n in range(300))
    Path("more.gmt").write_text("\n".join(lines))
    alone = study.run().set_index("set")["enrichment_p"]
    beside = study.run("--sets", "more.gmt").set_index("set")["enrichment_p"]
    pd.testing.assert_series_equal(beside[alone.index], alone, check_exact=True)
    assert record(study.out)["contrasts"][0]["sharing"] == {"sets": 13, "more": 3}


@pytest.mark.long
def test_workers_and_checkpoints_give_the_same_bytes(study, monkeypatch):
    study.run("--threads", 1)
    study.run("--workers", 1, out="there")
    expected = (study.out / "results.tsv").read_bytes()
    assert Path("there/results.tsv").read_bytes() == expected
    monkeypatch.setattr("setsweep.execution.chunks.StoreReader.rows", None)
    study.run()
    assert (study.out / "results.tsv").read_bytes() == expected


def test_with_few_features_enrichment_is_empty_and_says_why(tmp_path):
    study = Study(tmp_path)
    table = study.run()
    assert table["enrichment_p"].isna().all()
    assert table["differing_at_least"].max() > 0
    assert "It needs 200 usable features" in study.ran.out


def test_regions_count_voxels_and_get_maps_of_them():
    succeeds("example", "fmri", "--out", "brain")
    said = succeeds("run", "brain/config.toml", "--export", "features").out
    table, features = (read_tsv(Path("brain") / name) for name in ("results.tsv", "features.tsv"))
    assert table["enrichment_p"].isna().all()
    assert "Enrichment is left empty for images" in said
    planted = table["set"].isin(pd.read_csv("brain/planted.tsv", sep="\t", dtype=str)["index"])
    assert table["mean_difference"][planted].between(0.8, 1.2).all()
    assert not table["differing_at_least"][~planted].any()
    image = nibabel.load("brain/maps/features_mean-vs-0_t.nii.gz")
    point = [float(x) for x in features["feature"][0].strip("()").split(",")]
    voxel = np.rint(nibabel.affines.apply_affine(np.linalg.inv(image.affine), point)).astype(int)
    assert image.dataobj[tuple(voxel)] == pytest.approx(features["t"][0])


@pytest.mark.parametrize(
    ("names", "advice"),
    [
        (["control", "drug 1"], "--contrast 'drug 1' control"),
        (["DMSO_24h", "drug"], "--contrast drug DMSO_24h"),
        (["conjunctiva", "skin"], None),
        (["case", "control"], None),
    ],
)
def test_a_control_that_comes_first_is_pointed_out(tmp_path, names, advice):
    study = Study(tmp_path)
    study.samples["group"] = np.repeat(names, [9, 7])
    study.write()
    assert study.run()["contrast"][0] == " vs ".join(names)
    assert advice in study.ran.out if advice else "turn that round" not in study.ran.out


def test_the_audit_checks_the_bound_and_enrichment(study):
    study.matrix.iloc[:] = np.random.default_rng(2).normal(size=study.matrix.shape)
    study.write()
    said = succeeds("audit", *study.flags(), "--shuffles", 100, "--alpha", 0.3).out
    answers = pd.read_csv(study.out / "audit-answers.tsv", sep="\t", index_col="answer")
    assert answers["sets"]["enriched"] == 5
    assert 0.1 < answers["with_discovery"]["differing_at_least"] < 0.4
    assert "enriched holds its level" in said
