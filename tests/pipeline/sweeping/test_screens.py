"""A screen gives what a run of all contrasts at once would, block by block."""

import errno
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray

import setsweep
from setsweep.execution.runner import Runner, WorkerLost
from setsweep.plan import batches
from setsweep.results.block_files import BlockFindings
from setsweep.results.formats import read_tsv
from setsweep.sweeping import outputs, set_tasks
from setsweep.sweeping.screens import correcting, joining, regrouping, writing
from support.needs import ROOT
from support.screens import FLAGS, screen
from support.studies import cli, gmt, record, refusal, results, snapshot, succeeds

TABLES = ("results.tsv", "skipped.tsv")


@pytest.fixture
def study(tmp_path, monkeypatch):
    """With limits so low that every stage has several tasks."""
    monkeypatch.setattr(correcting, "_MOST_IN_A_RANGE", 50)
    monkeypatch.setattr(writing, "_ROWS_A_RANGE", 40)
    monkeypatch.setattr(joining, "_LEAST_BYTES", 1)
    return screen(tmp_path)


def at_once(study, *flags):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("setsweep.plan.study.MOST_CONTRASTS_AT_ONCE", 1000)
        table = study.run(*flags, out="once")
    assert "blocks" not in record("once")
    return table


def assert_same(names=TABLES, first="once", second="out"):
    for name in names:
        assert Path(first, name).read_bytes() == Path(second, name).read_bytes(), name


@pytest.mark.parametrize(
    "more",
    [
        ("--correction", "by"),
        ("--correction", "bh", "--family", "collection", "--sets", "more.gmt"),
        ("--correction", "holm", "--test", "simes", "--test", "hotelling"),
        ("--correction", "bonferroni", "--test", "simes", "--null", "permutation"),
    ],
)
def test_its_tables_have_the_bytes_of_a_run_at_once(study, more):
    Path("more.gmt").write_text(gmt({key: study.sets[key] for key in ("hit", "S1", "S2")}))
    flags = (*FLAGS, *more, "--export", "features", "--export", "parquet", "--export", "scores")
    assert (at_once(study, *flags)["enriched"] != "").any()
    study.run(*flags)
    assert len(record("out")["blocks"]) >= 3
    assert_same((*TABLES, "features.tsv", "scores.tsv"))
    pd.testing.assert_frame_equal(
        *(pd.read_parquet(f"{f}/results.parquet") for f in ("once", "out"))
    )
    once, blocks = record("once"), record("out")
    assert once["contrasts"] == blocks["contrasts"]
    assert sorted(once["warnings"]) == sorted(blocks["warnings"])


@pytest.mark.parametrize("groups", [12, 40])
def test_significant_rows_and_the_arrays_are_those_of_the_whole_table(tmp_path, groups):
    study, flags = screen(tmp_path, groups), (*FLAGS, "--test", "omnibus", "--test", "simes")
    whole = study.run(*flags, out="whole")
    kept = study.run(*flags, "--rows", "significant", "--export", "zarr")
    expected = whole[whole["significant"] | (whole["enriched"] != "")].reset_index(drop=True)
    assert 0 < len(kept) < len(whole) / 4
    pd.testing.assert_frame_equal(kept, expected, check_dtype=False)
    for test, group in (("omnibus", None), ("simes", "simes")):
        arrays = xarray.open_dataset("out/results.zarr", engine="zarr", group=group)
        assert dict(arrays["p_value"].sizes) == {"contrast": groups, "set": 16}
        assert arrays["p_value"].sel(set="tiny").isnull().all()
        rows = whole[whole["test"] == test]
        at = {key: xarray.DataArray(rows[key].to_numpy()) for key in ("contrast", "set")}
        for name in rows.select_dtypes(["number", "bool"]):
            np.testing.assert_allclose(arrays[name].sel(at), rows[name], 1e-11)
        assert list(np.array(["", "up", "down"])[arrays["enriched"].sel(at)]) == list(
            rows["enriched"]
        )
    shown = (succeeds("show", f, "S3", "--contrast", "g001", "ref").out for f in ("whole", "out"))
    assert len(set(shown)) == 1
    study.run(*flags)
    assert not Path("out/results.zarr").exists()


def test_with_no_finding_the_tables_have_only_their_columns(study):
    flags = ("--alpha", 1e-200, "--rows", "significant", "--export", "parquet")
    table = study.run(*FLAGS, *flags)
    assert table.empty
    assert list(table.columns) == list(pd.read_parquet("out/results.parquet").columns)
    assert "none has a finding" in study.ran.out


def test_python_gets_the_whole_table(study):
    expected = study.run(*FLAGS, "--calibrate")
    assert {each["null_draws"] for each in record("out")["contrasts"]} == {256}
    keys = {"reference": "ref", "moderate": True, "calibrate": True}
    table = setsweep.sweep("matrix.tsv", "samples.tsv", "sets.gmt", **keys)
    pd.testing.assert_frame_equal(table, expected, check_dtype=False)
    assert len(table.attrs["skipped"]) == 40
    assert (expected["enrichment_adjusted"] < study.run(*FLAGS)["enrichment_adjusted"]).any()


def test_one_contrast_is_opened_without_the_rest(study, monkeypatch):
    at_once(study, *FLAGS)
    study.run(*FLAGS)
    read, load = [], BlockFindings.load
    monkeypatch.setattr(BlockFindings, "load", lambda *a: read.append(a[1]) or load(*a))
    for more, name in ((("--contrast", "g033", "ref"), "g033 vs ref"), ((), "g010 vs ref")):
        assert (
            succeeds("show", "out", "hit", *more).out == succeeds("show", "once", "hit", *more).out
        )
        assert read[-1] == {name}
    assert all(len(names) == 1 for names in read)
    assert "was not tested" in refusal("show", "out", "tiny")
    succeeds("report", "out", "--contrast", "g033", "ref")
    page = Path("out/report-g033-vs-ref.html").read_text()
    assert "Comparing g033" in page
    assert "in 40 comparisons" in page
    for plot in (setsweep.plots.enrichment, setsweep.plots.effects):
        assert plot("out", contrast="g003 vs ref").axes
    assert setsweep.plots.contrasts("out").axes


def test_a_folder_that_moved_or_lost_its_store_still_opens(study):
    study.run(*FLAGS)
    shown = succeeds("show", "out", "hit").out
    assert succeeds("show", shutil.move("out", "moved"), "hit").out == shown
    shutil.rmtree("moved/setsweep-work")
    without = succeeds("show", "moved", "hit").out
    assert without.splitlines()[:6] == shown.splitlines()[:6]
    assert "store is no longer" in without
    succeeds("report", "moved")


def test_the_overview_counts_what_the_table_holds(study):
    table = study.run(*FLAGS)
    overview = read_tsv(Path("out/overview.tsv")).set_index("contrast")
    for name, rows in (("differing", table["significant"]), ("up", table["enriched"] == "up")):
        assert overview[name].to_dict() == rows.groupby(table["contrast"]).sum().to_dict()
    assert overview.loc["g003 vs ref", "set"] == "low"
    page = Path("out/report.html").read_text()
    assert (
        page.index("Comparisons with findings")
        < page.index("Sets that recur")
        < page.index("Enriched sets</h2>")
    )
    times = ((table["set"] == "hit") & (table["enriched"] == "up")).sum()
    assert times > 1
    assert re.search(rf"\nhit +{times} ", study.ran.out)
    assert "twin" not in study.ran.out.partition("Sets that recur")[2]


def test_saved_blocks_are_reused_unless_damaged_or_outdated(study):
    at_once(study, *FLAGS, "--alpha", 0.2, "--correction", "bh")
    study.run(*FLAGS)
    file = Path("out/details", record("out")["blocks"][0][0])
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)
    study.run(*FLAGS, "--alpha", 0.2, "--correction", "bh")
    assert "Reused 24 of 40 contrasts" in study.ran.out
    assert_same()
    study.run(*FLAGS, "--min-size", 13)
    assert "Reused" not in study.ran.out
    assert {f.name for f in Path("out/details").iterdir()} == {
        n for n, _ in record("out")["blocks"]
    }


def test_failed_tests_are_tried_again(study, monkeypatch):
    at_once(study, *FLAGS)
    guarded = set_tasks.Choice.run

    def failing(choice, *directions):
        if 80 in map(len, directions[0].sets):
            raise ZeroDivisionError("planted")
        return guarded(choice, *directions)

    with monkeypatch.context() as patch:
        patch.setattr(set_tasks.Choice, "run", failing)
        ran = cli("run", *study.flags(), *FLAGS)
    assert ran.status == 1
    assert "120 tests failed" in ran.err
    study.run(*FLAGS)
    assert_same()


def twice(run):
    def patched(self, function, shared, items, arrived, lost=None):
        run(self, function, shared, items, lambda *_: None)
        run(self, function, shared, items, arrived, lost)

    return patched


def losing_a_block(run):
    def patched(self, function, shared, items, arrived, lost=None):
        if function.__name__ != "_with_folder" or lost is None:
            return run(self, function, shared, items, arrived, lost)
        lost(0, WorkerLost("planted"))
        return run(self, function, shared, items[1:], lambda n, found: arrived(n + 1, found))

    return patched


@pytest.mark.parametrize(
    ("name", "patch"),
    [("run", twice), ("run", losing_a_block), ("sees", lambda _: lambda *_: False)],
)
def test_tasks_may_run_twice_or_be_lost_or_not_see_the_folder(study, monkeypatch, name, patch):
    at_once(study, *FLAGS)
    monkeypatch.setattr(Runner, name, patch(getattr(Runner, name)))
    study.run(*FLAGS, "--export", "zarr")
    assert_same()
    assert sorted(f.name for f in Path("out/setsweep-work").glob("staging*")) == []


def test_a_wide_store_is_regrouped_with_the_same_bytes(tmp_path, monkeypatch):
    study = screen(tmp_path, groups=70)
    study.run(*FLAGS, out="once")
    monkeypatch.setattr(batches, "_MOST_CACHE_BYTES", 1)
    for name, value in (("_LEAST_GAIN", 0), ("_TILE_COLUMNS", 5), ("_BAND_VALUES", 1)):
        monkeypatch.setattr(regrouping, name, value)
    monkeypatch.setattr("setsweep.store.writing._CHUNK_VALUES", 20_000)
    study.run(*FLAGS)
    assert "Regrouping" in study.ran.err
    assert_same()


def test_a_full_disk_leaves_the_earlier_results_and_the_blocks(study, monkeypatch):
    study.run(*FLAGS)
    before = snapshot("out")

    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(joining.formats, "write_tsv", full)
        ran = cli("run", *study.flags(), *FLAGS, "--min-size", 13)
    assert ran.status == 1
    assert "The disk is full" in ran.err
    assert before.items() <= snapshot("out").items()
    study.run(*FLAGS, "--min-size", 13)
    assert "Reused 40 of 40" in study.ran.out


def test_a_large_table_is_announced_before_the_work(study, monkeypatch):
    monkeypatch.setattr(outputs, "_MUCH", 1e5)
    study.run(*FLAGS)
    assert study.ran.err.index("--rows significant") < study.ran.err.index("Testing")
    study.run(*FLAGS, "--rows", "significant")
    assert "--rows significant" not in study.ran.err


def test_nothing_to_test_is_refused_and_leaves_nothing(study):
    assert "No set is left to test" in study.refusal(*FLAGS, "--min-size", 100)
    assert not Path("out").exists()


@pytest.mark.parametrize("kind", ["screen", "significant"])
def test_the_samples_of_format_3_open(kind):
    shutil.copytree(ROOT / "tests/data/format-3" / kind, "old")
    assert record("old")["format"] == 3
    first = results("old").iloc[0]
    shown = succeeds("show", "old", first["set"]).out
    assert f"p = {first['p_value']:.2g}, adjusted {first['p_adjusted']:.2g}" in shown
    assert "Score by sample" in shown
    assert "Not significantly" in succeeds("show", "old", "S3", "--contrast", "g001", "ref").out
    succeeds("report", "old")


def test_many_ranked_lists_are_a_screen_too(study):
    lists = study.matrix.iloc[:, 4:40] - 6
    lists.to_csv("lists.tsv", sep="\t")
    flags = ["--ranks", "lists.tsv", *(word for name in lists for word in ("--rank-column", name))]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("setsweep.plan.study.MOST_CONTRASTS_AT_ONCE", 1000)
        succeeds("run", *flags, "--sets", "sets.gmt", "--out", "once")
    assert "Of 36 ranked lists" in succeeds("run", *flags, "--sets", "sets.gmt", "--out", "out").out
    assert_same()
    assert succeeds("show", "out", "hit").out == succeeds("show", "once", "hit").out


def test_counts_within_levels_where_some_cannot_be_tested(tmp_path):
    study = screen(tmp_path, genes=300)
    counts = np.random.default_rng(0).poisson(2 ** study.matrix.clip(0, 12))
    counts[40:, 4:7] //= 30  # a shallow group, so that the contrasts' usable genes differ
    matrix = pd.DataFrame(counts, study.matrix.index, study.matrix.columns)
    study.matrix = pd.concat([matrix, matrix.add_suffix("b") + 1], axis=1)
    tissues = (
        study.samples.assign(tissue="gut"),
        study.samples.assign(tissue="skin").add_suffix("b", axis=0),
    )
    study.samples = pd.concat(tissues).drop(["s0010", "s0011"]).rename_axis("sample")
    study.write()
    flags = ("--reference", "ref", "--transform", "counts", "--within", "tissue")
    at_once(study, *flags)
    study.run(*flags)
    assert "g002 vs ref in gut was skipped" in study.ran.out
    assert_same()
    shown = (succeeds("show", folder, "low", "--level", "skin").out for folder in ("once", "out"))
    assert len(set(shown)) == 1


def test_a_dry_run_gives_the_blocks(study):
    Path("job.toml").write_text('[cluster]\nkind = "slurm"\n')
    said = succeeds("submit", "job.toml", "--dry-run", *study.flags(), *FLAGS).out
    assert "Blocks: 3, of up to 16 contrasts" in said
