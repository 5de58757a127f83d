import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

import setsweep
from setsweep.results.columns import ANSWER_COLUMNS, COLUMNS
from setsweep_tasks.registry import METHODS
from support.studies import cli, record, refusal, results, skipped, snapshot, succeeds


def test_a_run_writes_its_files_and_says_what_it_found(study):
    table = study.run()
    assert list(table.columns) == COLUMNS + ANSWER_COLUMNS
    assert list(table["set"][:2]) == ["hit", "wide"]
    assert list(table["significant"]) == list(table["p_adjusted"] <= 0.05)
    assert table["log10_p"].is_monotonic_increasing
    assert table["top_features"][0].count(" up") == 5
    for said in (
        "a (9 samples) against b (7)",
        "96 of 96 matched",
        "4 tested, 0 skipped",
        "results.tsv",
    ):
        assert said in study.ran.out
    assert "Testing ..." in study.ran.err
    saved = record(study.out)
    assert (saved["format"], saved["versions"]["setsweep"], saved["config"]["correction"]) == (
        3,
        setsweep.__version__,
        "by",
    )
    assert {Path(path).name for path in saved["inputs"]} == {
        "matrix.tsv",
        "samples.tsv",
        "sets.gmt",
    }


def test_rows_hold_the_statistics_of_stats_to_ten_digits(study):
    row = study.run("--test", "cq").set_index("set").loc["dull"]
    values = study.matrix.loc[study.sets["dull"]].T
    expected = setsweep.stats.cq(values[:9], values[9:])
    assert (row["statistic"], row["p_value"]) == pytest.approx(
        (expected.statistic, expected.pvalue), rel=1e-10
    )
    assert "cq is liberal in the tail" in study.ran.out


@pytest.mark.parametrize(
    ("name", "method"),
    {"by": "fdr_by", "bh": "fdr_bh", "holm": "holm", "bonferroni": "bonferroni"}.items(),
)
def test_each_test_is_corrected_as_one_family_without_the_skipped(study, name, method):
    study.sets["tiny"] = ["G1", "G2"]
    study.write()
    for _, rows in study.run("--correction", name, "--test", "sd", "--test", "simes").groupby(
        "test"
    ):
        assert len(rows) == 4
        assert list(rows["p_adjusted"]) == pytest.approx(
            multipletests(rows["p_value"], method=method)[1]
        )


def test_log10_p_stays_finite_where_p_underflows(study):
    study.matrix.iloc[:10, :9] += 100
    study.write()
    best = study.run("--test", "cq").iloc[0]
    assert best["p_value"] > 0
    assert -np.inf < best["log10_p"] < -400


def test_the_effect_does_not_grow_with_the_size_of_a_set():
    values = np.random.default_rng(0).standard_normal((4400, 40))
    values[:2200, :20] += 0.8
    sets = {"few": range(200), "many": range(200, 2200), "none": range(2200, 4400)}
    table = setsweep.sweep(values, ["a"] * 20 + ["b"] * 20, sets).set_index("set")
    assert list(table.loc[["few", "many"], "effect"]) == pytest.approx([0.8, 0.8], abs=0.06)
    assert table.loc["none", "effect"] < 0.12


def test_samples_are_matched_by_id(study):
    expected = study.run("--test", "omnibus-unequal", "--test", "max")
    study.matrix, study.samples = (
        study.matrix.iloc[:, ::-1],
        study.samples.sample(frac=1, random_state=0),
    )
    study.sets = dict(reversed(study.sets.items()))
    study.write()
    pd.testing.assert_frame_equal(
        study.run("--test", "omnibus-unequal", "--test", "max"), expected, check_exact=True
    )


def test_sets_that_cannot_be_tested_are_skipped_with_their_reasons(study):
    study.matrix.iloc[54:] = 1.0
    study.sets |= {"tiny": ["G1"], "flat": list(study.matrix.index[54:]), "alien": ["X", "Y"]}
    study.write()
    study.run("--max-size", 30, "--test", "hotelling")
    reasons = skipped(study.out).set_index("set")["reason"].str.partition(":")[0]
    assert reasons.to_dict() == {
        "dull": "too large",
        "wide": "too large",
        "tiny": "too small",
        "flat": "all constant or with missing values",
        "alien": "empty",
    }


def test_too_few_samples_for_one_test_leave_the_others(study):
    study.samples = study.samples.iloc[6:]
    study.write()
    assert set(study.run("--test", "cq", "--test", "omnibus")["test"]) == {"omnibus"}
    assert set(skipped(study.out)["reason"]) == {
        "too few samples: the test needs 4 a group and has 3"
    }
    assert "too few samples" in study.refusal("--test", "cq")


def test_without_sets_all_features_are_one(study):
    assert study.run(sets=None)[["set", "size"]].to_numpy().tolist() == [["all", 60]]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--test", "omnibuss"], "Did you mean 'omnibus'?"),
        (["--test", "cq:varance=pooled"], "Did you mean 'variance'?"),
        (["--test", "cq:variance=x"], "one of unbiased, leave-out, pooled"),
        (["--test", "sh:m=0"], "a whole number, at least 1"),
        (["--corection", "bh"], "Did you mean '--correction'?"),
        (["--alpha", "2"], "less than 1"),
        (["--contrast", "a", "c"], "has no group 'c'"),
        (["--group", "grop"], "Did you mean 'group'?"),
        (["--min-size", "500"], "4 too small"),
        (["--sets", "absent.gmt"], "does not exist"),
        (["--workers", "2", "--threads", "2"], "keep one"),
        (["--permutations", "500"], "null = permutation"),
        (["--atlas", "matrix.tsv"], "--atlas does not apply"),
        (["--transform", "log2", "--group", "x"], "no column 'x'"),
    ],
)
def test_bad_input_names_its_cause_and_changes_nothing(study, flags, cause):
    assert cause in study.refusal(*flags)
    assert not study.out.exists()
    study.run()
    before = snapshot(study.out)
    assert cause in study.refusal(*flags)
    assert snapshot(study.out) == before


def test_a_config_has_paths_relative_to_itself_and_yields_to_flags(study, monkeypatch):
    config = study.folder / "study.toml"
    config.write_text(
        'data = "matrix.tsv"\nsamples = "samples.tsv"\nsets = "sets.gmt"\n'
        'test = "sd"\nout = "there"\ncontrast = ["b", "a"]'
    )
    (study.folder / "elsewhere").mkdir()
    monkeypatch.chdir(study.folder / "elsewhere")
    succeeds("run", config)
    succeeds("run", config, "--test", "bs", "--out", "here")
    first, second = results(study.folder / "there"), results("here")
    assert (first["test"][0], second["test"][0], first["contrast"][0]) == ("sd", "bs", "b vs a")
    assert first["top_features"][0].count(" down") == 5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("min-size = 3", "unknown key 'min-size'. Did you mean 'min_size'?"),
        ('tests = ["cq"]', "Did you mean 'test'?"),
        ('[cluster]\nkind = "slurm"\nwaltime = "1:00:00"', "Did you mean 'walltime'?"),
        ('[cluster]\nkind = "slurm"\nseed = 1', "belongs above the [cluster] table"),
        ("[cluster]\njobs = 2", "cluster.kind lacks a value"),
        ('correction = "fdr"', "'by', 'bonferroni', 'bh' or 'holm'"),
        ("data = matrix.tsv", "line 1"),
    ],
)
def test_a_faulty_config_is_explained(tmp_path, text, cause):
    (tmp_path / "study.toml").write_text(text)
    assert cause in refusal("run", "study.toml")


def test_tests_are_listed_with_the_recommended_first():
    listing = succeeds("tests").out
    assert all(f"\n{name} " in listing for name in METHODS)
    assert listing.index("omnibus") < listing.index("\nsh ") < listing.index("\nlopes ")
    assert "Option variance" in succeeds("tests", "cq").out


@pytest.mark.long
def test_the_program_gives_its_version_and_no_traceback():
    def program(*words):
        return subprocess.run(
            [sys.executable, "-m", "setsweep", *words], capture_output=True, text=True
        )

    assert program("--version").stdout == f"setsweep {setsweep.__version__}\n"
    refused = program("run", "--data", "absent.tsv")
    assert refused.returncode == 2
    assert "Traceback" not in refused.stderr
    assert cli().status == 2


@pytest.mark.long
def test_a_terminal_gets_a_progress_bar(study):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "setsweep", "run", *map(str, study.flags())]
    with subprocess.Popen(
        command, stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while piece := os.read(ours, 4096):
                shown += piece
    os.close(ours)
    assert process.returncode == 0
    assert "━" in shown.decode()
    assert "Testing ..." not in shown.decode()


def test_slow_tests_state_their_cost_before_they_start(study):
    study.run("--test", "psh")
    assert study.ran.err.index(
        "Relabelling for psh is slow: this will take roughly"
    ) < study.ran.err.index("Testing")


def test_a_floor_that_cannot_pass_is_said(study):
    study.samples = study.samples.iloc[6:12]
    study.write()
    table = study.run("--null", "permutation", "--correction", "bonferroni")
    assert (table["p_value"][0], table["note"][0]) == (0.1, "at the floor of 20 relabellings")
    assert "the smallest possible p-value, 0.1, cannot pass" in study.ran.out
