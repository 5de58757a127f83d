"""Themes, standouts, figures, and files for spreadsheets."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure

import setsweep
from setsweep import InputError, plots
from support.studies import refusal, succeeds


def test_themes_join_sets_with_shared_members_or_a_shared_driver():
    values = np.random.default_rng(0).standard_normal((400, 40))
    values[0, :20] += 6
    values[100:160, :20] += 1
    sets = {
        "driven": range(20),
        "driven too": [0, *range(20, 40)],
        "broad": range(100, 130),
        "nested": range(100, 120),
        "apart": range(130, 160),
        "dull": range(300, 340),
    }
    theme = setsweep.sweep(values, ["a"] * 20 + ["b"] * 20, sets).set_index("set")["theme"]
    assert theme["driven"] == theme["driven too"]
    assert theme["broad"] == theme["nested"]
    assert (theme["apart"], theme["dull"], theme.nunique()) == ("apart", "", 4)


def test_standout_is_a_z_score_among_random_sets():
    generator = np.random.default_rng(0)
    values = generator.standard_normal((300, 20))
    values[:, :10] += generator.normal(0, 1, (300, 1))
    sets = {number: generator.choice(300, 100, replace=False) for number in range(600)}
    table = setsweep.sweep(values, ["a"] * 10 + ["b"] * 10, sets, test="simes")
    assert table["significant"].mean() > 0.9
    assert (table["standout"].mean(), table["standout"].std()) == pytest.approx(
        (0, 1), abs=3 / 600**0.5
    )


@pytest.fixture
def hostile(study):
    study.matrix = study.matrix.rename(index={"G0": "$\\frac$", "G1": "SEPT2"})
    members = ["$\\frac$", "SEPT2", *study.sets["hit"][2:]]
    study.sets = {
        "=1+1": members,
        "SEPT2": study.sets["dull"],
        "[bold]\x1b[31m": members[1:],
        "'@x": members[2:],
        "-1": ["G5"],
    }
    study.write()
    return study.run("--export", "xlsx", "--export", "parquet", "--test", "omnibus", "--test", "sd")


def test_text_stays_text_in_files_and_on_the_terminal(study, hostile):
    raw = pd.read_csv("out/results.tsv", sep="\t")
    assert {"'=1+1", "''@x"} < set(raw["set"])
    assert "\n'-1\t" in Path("out/skipped.tsv").read_text()
    assert (
        set(hostile["set"])
        == set(pd.read_parquet("out/results.parquet")["set"])
        == set(study.sets) - {"-1"}
    )
    cells = openpyxl.load_workbook("out/results.xlsx")["results"]["A"]
    assert {("=1+1", "s", "@"), ("SEPT2", "s", "@")} < {
        (cell.value, cell.data_type, cell.number_format) for cell in cells
    }
    assert succeeds("show", "out", "[bold]").out.startswith("[bold]\\x1b[31m")


@pytest.mark.parametrize(
    ("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_show_prints_and_draws_a_set(hostile, kind, start):
    said = succeeds("show", "out", "=1+1", "--figure", f"figures/set.{kind}").out
    assert said.count("  up ") == 10
    assert "SEPT2" in said
    assert Path(f"figures/set.{kind}").read_bytes().startswith(start)


def test_show_explains_what_it_cannot_find(hostile):
    assert "Did you mean 'SEPT2'" in refusal("show", "out", "SEPT3")
    assert "was not tested (too small" in refusal("show", "out", "--", "-1")
    assert ".png, .svg or .pdf" in refusal("show", "out", "SEPT2", "--figure", "set.doc")
    assert "has no run.json" in refusal("show", ".", "SEPT2")


def test_plots_return_their_figures(hostile):
    figures = [
        plots.effects("out", test="sd"),
        plots.histogram("out"),
        plots.agreement("out"),
        plots.one_set("out", "=1+1"),
    ]
    for figure in figures:
        assert isinstance(figure, Figure)
        assert figure.axes[0].get_xlabel()
        assert figure.axes[0].get_ylabel()
        figure.savefig("figure.png")
    assert sum(bar.get_height() for bar in figures[1].axes[0].patches) == 4
    with pytest.raises(InputError, match="run on images"):
        plots.slices("out")


def test_characters_that_xml_forbids_are_replaced_in_a_workbook(study):
    study.sets = {"a\uffffb\ufffec\x01d\U0001f9ec": study.sets["hit"], "tiny\uffff": ["G5"]}
    study.write()
    assert list(study.run("--export", "xlsx")["set"]) == list(study.sets)[:1]
    book = openpyxl.load_workbook("out/results.xlsx")
    assert book["results"]["A2"].value == "a\ufffdb\ufffdc\ufffdd\U0001f9ec"
    assert book["skipped"]["A2"].value == "tiny\ufffd"


def test_a_figure_stays_sound_xml_whatever_a_set_is_called(study):
    study.sets = {"hit\uffff": study.sets["hit"]}
    study.write()
    study.run()
    succeeds("show", study.out, "hit", "--figure", "set.svg")
    assert ElementTree.parse("set.svg").getroot().tag.endswith("svg")
