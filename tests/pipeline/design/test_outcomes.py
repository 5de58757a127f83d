"""--outcome, repeated or as a pattern."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from support.studies import record, results, succeeds

OWN = ["size", "statistic", "p_value", "mean_difference", "differing_at_least", "top_features"]


@pytest.fixture
def scored(study):
    generator = np.random.default_rng(2)
    for name in ("score_a", "score_b", "score_age"):
        study.samples[name] = generator.normal(size=16).round(3)
    study.samples.loc[study.samples.index[:3], "score_b"] = np.nan
    study.samples["score_flat"], study.samples["score_text"] = 1, list("xy") * 8
    study.write()
    return study


def test_each_outcome_is_tested_as_if_alone_on_the_samples_that_have_it(scored):
    both = scored.run("--outcome", "score_b", "--outcome", "score_a", "--covariate", "score_age")
    assert [each["name"] for each in record("out")["contrasts"]] == ["score_b", "score_a"]
    for name, rows in both.groupby("contrast"):
        alone = scored.run("--outcome", name, "--covariate", "score_age", out="alone")
        pd.testing.assert_frame_equal(rows[OWN].reset_index(drop=True), alone[OWN])
        assert record("alone")["config"]["outcome"] == name
    assert "score_b" in succeeds("show", "out", "hit", "--term", "score_b").out


def test_a_pattern_takes_the_numbers_that_have_no_other_role(scored):
    table = scored.run("--outcome", "score_*", "--covariate", "score_age")
    assert set(table["contrast"]) == {"score_a", "score_b"}
    assert "score_flat was skipped" in scored.ran.out
    assert "leaves out 1 column of text: 'score_text'" in scored.ran.out
    assert "No numeric column" in scored.refusal("--outcome", "mark_*")
    assert "explains nothing" in scored.refusal("--outcome", "score_a", "--outcome", "score_flat")


def test_a_column_with_a_star_in_its_name_is_itself(scored):
    scored.samples["score_*"] = scored.samples["score_a"]
    scored.write()
    assert set(scored.run("--outcome", "score_*")["contrast"]) == {"score_*"}


def test_many_outcomes_of_regions_are_a_screen_with_their_maps(tmp_path):
    nibabel, generator = pytest.importorskip("nibabel"), np.random.default_rng(3)
    outcomes, values = generator.normal(size=(20, 34)), generator.normal(size=(4, 4, 4, 20))
    values[:2] += 2 * outcomes[:, 33]
    atlas = np.repeat([1, 1, 2, 3], 16).reshape(4, 4, 4).astype(np.int16)
    for name, array in (("brain", values), ("atlas", atlas)):
        nibabel.Nifti1Image(array, np.eye(4)).to_filename(f"{name}.nii")
    pd.DataFrame(outcomes).add_prefix("y").add_prefix("s", axis=0).to_csv(
        "t.csv", index_label="sample"
    )
    files = ("--data", "brain.nii", "--atlas", "atlas.nii", "--samples", "t.csv")
    ran = succeeds("run", *files, "--outcome", "y*", "--export", "features", "--out", "out")
    assert "Of 34 comparisons for 34 outcomes" in ran.out
    assert tuple(results("out").iloc[0][["set", "contrast"]]) == ("1", "y33")
    assert len(list(Path("out/maps").glob("omnibus_*_logp.nii.gz"))) == 34
    assert nibabel.load("out/maps/omnibus_y33_logp.nii.gz").get_fdata()[:2].min() > 3
    succeeds("show", "out", "1", "--scores", "scores.png")
