"""--transform intensities, --normalise and --incomplete."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from selenium.webdriver.common.by import By

import setsweep
from setsweep import plots
from setsweep.store.store import Store
from setsweep.sweeping.screens.opening import open_run
from setsweep_tasks.design.samples import Groups
from setsweep_tasks.intensities import Detection, median_offsets
from support import draws, proteins
from support.browser import chromium
from support.needs import shared
from support.reading import inputs_of
from support.studies import record, refusal, results, succeeds

RECIPE = ("--transform", "intensities")


@pytest.fixture
def study(tmp_path):
    return proteins.pull_down(tmp_path)


def stored(**keys):
    return inputs_of(**{"data": "matrix.tsv", "transform": "intensities"} | keys)


def test_proteins_that_one_group_lacks_are_found_and_the_default_says_how(study):
    assert "hit" not in set(study.run("--transform", "log2")["set"])
    assert "use --incomplete fill" in study.ran.out
    table = study.run(*RECIPE).set_index("set")
    assert table["significant"].to_dict() == {"hit": True, "dull": False, "rest": False} | {
        name: False for name in table.index if name == "small"
    }
    assert (table.loc["hit", "enriched"], table.loc["hit", "size"]) == ("up", 10)
    assert record("out")["moderated"]
    assert table.columns[-1] == "filled"
    kept = study.matrix.loc[study.sets["rest"]].dropna(thresh=3)
    assert table.loc["hit", "filled"] == 0.5
    assert table.loc["rest", "filled"] == pytest.approx(kept.isna().to_numpy().mean())
    assert (
        "Missing values were imputed without using the labels"
        in Path("out/report.html").read_text()
    )


def test_the_recipe_is_its_steps_and_each_can_be_turned_off(study):
    whole = study.run(*RECIPE)
    study.matrix = study.matrix.fillna(0)
    study.write()
    pd.testing.assert_frame_equal(study.run(*RECIPE), whole)
    steps = "--missing 0 --transform log2 --normalise median --incomplete fill --moderate"
    pd.testing.assert_frame_equal(study.run(*steps.split()), whole)
    bare = study.run(*RECIPE, "--incomplete", "drop", "--normalise", "none")
    pd.testing.assert_frame_equal(
        bare, study.run("--missing", 0, "--transform", "log2", "--moderate")
    )


def test_no_bit_depends_on_the_order_of_samples_the_labels_or_the_workers(study):
    study.run(*RECIPE, "--threads", 1)
    first, values = Path("out/results.tsv").read_bytes(), stored(samples="samples.tsv")[0]
    study.matrix, study.samples = (
        study.matrix.iloc[:, ::-1],
        study.samples.iloc[[3, 7, 0, 5, 1, 6, 2, 4]],
    )
    study.write()
    study.run(*RECIPE, "--workers", 2, out="again")
    assert Path("again/results.tsv").read_bytes() == first
    study.samples["group"], study.matrix = ["a", "b"] * 4, study.matrix.iloc[::-1]
    study.write()
    again = stored(samples="samples.tsv")[0]
    assert again.loc[values.index, values.columns].equals(values)


def test_seen_values_are_only_shifted_and_loading_is_undone(study):
    values, inputs, _ = stored()
    logs = np.log2(study.matrix.loc[values.index])
    shifts = logs - values
    assert (shifts.max() - shifts.min()).max() < 1e-12
    np.testing.assert_allclose(shifts.mean(), [0, 1, 0, 0, 0, 0, 0, 0], atol=0.08)
    assert np.array_equal(inputs.store.is_filled(slice(None), np.arange(8)), logs.isna())
    assert list(values.index) == list(study.matrix.dropna(thresh=3).index)


def test_a_shallow_sample_is_not_taken_for_a_bright_one(study):
    logs = study.logs.to_numpy() - [0, 1, 0, 0, 0, 0, 0, 0]
    logs[logs[:, 0] < 24, 0] = np.nan
    assert np.nanmedian(logs[:, 0]) > np.median(logs[:, 2]) + 1
    assert abs(median_offsets(logs)).max() < 0.1


def test_each_samples_limit_is_learnt_and_fills_are_close_to_the_truth():
    generator, limits = np.random.default_rng(0), np.linspace(20, 23, 12)
    truth = generator.normal(24, 2, (3000, 1)) + generator.normal(0, 0.5, (3000, 12))
    logs = np.where(truth > generator.normal(limits, 0.7, truth.shape), truth, np.nan)
    detection, kept = Detection.fit(logs), np.isfinite(logs).sum(axis=1) >= 4
    np.testing.assert_allclose(detection.limits, limits, atol=0.5)
    errors = detection.filled(logs[kept], generator.normal(size=logs[kept].shape)) - truth[kept]
    errors = errors[np.isnan(logs[kept])]
    assert abs(errors.mean()) < 0.25
    assert errors.std() < 1


def test_decoys_and_contaminants_go_and_lfq_is_chosen(study):
    expected = study.run(*RECIPE)
    table = pd.concat(
        [study.matrix, study.matrix.iloc[20:25].set_axis(["REV__1", "CON__2;CON__3", *"xyz"])]
    )
    table = table.add_prefix("LFQ intensity ").join((3 * table**0.5).add_prefix("Intensity "))
    for name, row in (
        ("Reverse", "x"),
        ("Potential contaminant", "y"),
        ("Only identified by site", "z"),
    ):
        table[name] = np.where(table.index == row, "+", "")
    table.rename_axis("Protein IDs").to_csv("proteinGroups.txt", sep="\t")
    pd.testing.assert_frame_equal(study.run(*RECIPE, data="proteinGroups.txt"), expected)
    assert "Dropped 5 rows marked as decoys" in study.ran.out


def test_a_contrast_leaves_out_what_only_other_groups_have(study):
    study.samples["group"] = list("aaaabbcc")
    study.write()
    table = study.run(*RECIPE, "--contrast", "b", "c", "--contrast", "a", "b")
    assert list(table.query("set == 'hit'")["contrast"]) == ["a vs b"]
    assert "with too few values in its samples" in study.ran.out


def test_levels_are_filled_apart_and_a_store_keeps_the_recipe(study):
    study.samples["kind"] = "x"
    other = study.samples.rename(index=str.upper).assign(kind="y")
    alone = study.run(*RECIPE)
    study.samples = pd.concat([study.samples, other])
    study.matrix = study.matrix.join(
        study.matrix.iloc[::-1].rename(columns=str.upper).set_axis(study.matrix.index)
    )
    study.write()
    succeeds("ingest", *study.flags(sets=None, out="store.zarr"), *RECIPE, "--within", "kind")
    assert Store.open("store.zarr").header["format"] == 3
    within = study.run(data="store.zarr").query("contrast == 'a vs b in x'")
    np.testing.assert_allclose(within["p_value"], alone["p_value"], rtol=1e-9)
    assert "does not apply" in study.refusal("--incomplete", "fill", data="store.zarr")


def test_a_screen_has_the_rows_of_a_run_at_once(study, monkeypatch):
    expected = study.run(*RECIPE)
    monkeypatch.setattr("setsweep.plan.study.MOST_CONTRASTS_AT_ONCE", 0)
    pd.testing.assert_frame_equal(study.run(*RECIPE, out="screen"), expected)
    assert "????" in succeeds("show", "screen", "hit").out


def test_what_is_lacking_is_shown(study):
    study.matrix.iloc[100:180, 4:] = np.nan
    study.write()
    study.run(*RECIPE)
    assert "a vs b: b lacks" in study.ran.out
    check = open_run("out").details.samples
    np.testing.assert_allclose(
        check.lacking, study.matrix.dropna(thresh=3)[check.ids].isna().mean()
    )
    assert plots.samples("out").axes[-1].get_ylabel() == "Missing values"
    assert succeeds("show", "out", "hit").out.count("| ????") == 10
    heat = plots.one_set("out", "hit").axes[1]
    assert {column for column, _ in heat.collections[0].get_offsets()} == {4, 5, 6, 7}


def test_the_page_marks_filled_cells(study):
    study.run(*RECIPE)
    with chromium() as driver:
        driver.get(Path("out/report.html").resolve().as_uri())
        driver.find_element(By.XPATH, "//tbody//*[text()='hit']").click()
        assert len(driver.find_elements(By.CSS_SELECTOR, "#drivers .filled circle")) == 40
        assert "50% of this set's values" in driver.find_element(By.ID, "detail").text


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--incomplete", "fill"), "work on logs"),
        (("--transform", "counts", "--normalise", "median"), "not for counts"),
    ],
)
def test_what_cannot_be_filled_is_refused(study, flags, words):
    assert words in study.refusal(*flags)


def test_an_empty_sample_is_named(study):
    study.matrix["s05"] = 0
    study.write()
    assert "no values for 's05'" in refusal("run", *study.flags(), *RECIPE)


def test_complete_or_constant_values_need_no_fill(study):
    study.matrix = 2**study.logs
    study.matrix.iloc[30:] = 1000.0
    study.write()
    assert (study.run(*RECIPE)["filled"] == 0).all()


def test_the_draws_of_the_benchmark_are_what_a_run_gives():
    real = draws.proteins("hela")
    draw = draws.sample_null(real, Groups(5, 5), np.random.default_rng(0))
    ids = [f"s{value:.9f}" for value in np.nanmean(draw.raw, axis=0)]
    done = proteins.completed(draw)
    sets = {str(n): [real.names[row] for row in done.rows[done.sets[n]]] for n in range(200)}
    table = setsweep.sweep(
        pd.DataFrame(draw.raw, real.names, ids),
        pd.Series(list("aaaaabbbbb"), ids),
        sets,
        normalise="median",
        incomplete="fill",
        moderate=True,
        out="out",
    )
    np.testing.assert_allclose(
        table.set_index("set").loc[list(sets), "p_value"], done.omnibus_p()[:200], rtol=1e-6
    )
    moderated = open_run("out").details.contrasts["a vs b"].moderated.t
    np.testing.assert_allclose(moderated[np.isfinite(moderated)], done.moderated.t, rtol=1e-6)


@pytest.mark.parametrize("name", ["hela", "ovarian"])
def test_real_nulls_hold_the_level(name):
    """Of 20 draws, 4 would have a discovery once in 60 times at 5%."""
    generator, real = np.random.default_rng(7), draws.proteins(name)
    nulls = (draws.sample_null(real, Groups(4, 4), generator) for _ in range(20))
    assert (np.sum([proteins.discoveries(proteins.completed(d)) for d in nulls], axis=0) < 4).all()


def test_ubiquitin_binders_are_found_in_the_pull_down():
    folder = shared("proteins") / "ubiquitin"
    flags = ("--group", "condition", "--contrast", "Ubi6", "Ctrl", "--sets", "go:human")
    files = ("--data", folder / "proteinGroups.tsv.gz", "--samples", folder / "samples.tsv.gz")
    succeeds("run", *files, *flags, *RECIPE, "--out", "out")
    row = results("out").set_index("set").loc["GO:0043130"]
    assert row["size"] >= 20
    assert row["enrichment_z"] > 3.2
