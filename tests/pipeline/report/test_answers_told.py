"""The three answers in the summary, in `show`, in figures and in the methods paragraph."""

from pathlib import Path

import numpy as np
import pytest
from scipy import special

from setsweep import InputError, plots
from setsweep.report.methods import methods, references
from setsweep.results.lone import OF_COVARIANCES
from setsweep.sweeping.screens.opening import open_run
from setsweep_tasks.features.lone import lone_features
from setsweep_tasks.registry import METHODS
from setsweep_tasks.sets import FlatSets
from support.needs import ROOT
from support.studies import refusal, succeeds, three_answers


@pytest.fixture(scope="module")
def told(tmp_path_factory):
    study = three_answers(tmp_path_factory.mktemp("told"))
    study.run("--test", "omnibus", "--test", "hn")
    return study


def labels(ticks):
    return [tick.get_text() for tick in ticks]


def test_the_summary_leads_with_what_a_paper_would_quote(told):
    in_order = [
        "3 sets are enriched (2 up, 1 down)",
        "Up in a: 2 enriched sets in 1 theme",
        "at least 10 of 10 features",
        "Down in a: 1 enriched set",
        "sets that differ",
        "rests on one feature: G200",
        "Samples ",
    ]
    places = [told.ran.out.index(text) for text in in_order]
    assert places == sorted(places)
    assert "standout" not in told.ran.out.lower()


def test_the_summary_says_when_nothing_is_enriched(tmp_path):
    study = three_answers(tmp_path)
    study.sets = {name: study.sets[name] for name in ("one", "dull")}
    study.write()
    study.run()
    assert "no set is enriched, but 1 of 2 sets differs" in study.ran.out
    assert "G200 alone" in study.ran.out
    assert "No set is enriched" in plots.enrichment("out").get_suptitle()


def test_only_a_test_of_means_rests_on_one_feature(told):
    run = open_run(told.out)
    resting = run.table.assign(on=run.rests_on).query("on != ''")
    assert resting[["set", "test", "on"]].to_numpy().tolist() == [["one", "omnibus", "G200"]]
    assert set(METHODS) > OF_COVARIANCES


@pytest.mark.parametrize(
    ("z", "place"),
    [
        ([0.1, -6, *[0.5, -0.5] * 10], 1),
        ([0.1, -3.5, *[0.5, -0.5] * 10], None),  # too weak for a set of this size
        ([4.5, -6, *[0.5, -0.5] * 10], None),  # a second one
        ([0.1, -6, *[1.8, -1.8] * 10], None),  # many small differences
        ([0.1, -6, *[0.9, 0.9] * 10], None),  # smaller still, but all one way
    ],
)
def test_a_set_rests_on_one_feature_if_that_is_enough_and_the_rest_are_not(z, place):
    sets, p = FlatSets.of([np.arange(len(z))]), 2 * special.ndtr(-np.abs(z))
    (found,) = lone_features(sets, p, np.array(z), np.array([0.001]), 0.05)
    assert found == (-1 if place is None else place)


def test_show_gives_the_three_answers_and_a_barcode(told):
    said = succeeds("show", told.out, "hit", "--barcode", "bars.pdf", "--figure", "set.svg").out
    for answer in ("Enriched?  Yes, up", "Differs?   Yes, by omnibus", "At least 10 of 10"):
        assert answer in said
    assert Path("bars.pdf").read_bytes().startswith(b"%PDF")
    assert Path("set.svg").exists()
    assert "it rests on G200 alone" in succeeds("show", told.out, "one").out
    assert "Not tested: a set with most" in succeeds("show", told.out, "wide").out
    assert "no contrast 'b vs a'" in refusal("show", told.out, "hit", "--contrast", "b", "a")
    assert "same file" in refusal(
        "show", told.out, "hit", "--barcode", "a.png", "--figure", "a.png"
    )


def test_the_dot_plot_and_barcode_draw_the_results(told):
    run = open_run(told.out)
    z = run.select().set_index("set")["enrichment_z"]
    axes = plots.enrichment(told.out, themes=False).axes[0]
    names = labels(axes.get_yticklabels())
    assert sorted(names) == ["hit", "low", "most of hit"]
    np.testing.assert_allclose(axes.collections[1].get_offsets()[:, 0], z[names])
    assert labels(plots.enrichment(told.out).axes[0].get_yticklabels())[1].endswith("hit (+1)")
    bars = plots.barcode(told.out, "low").axes[1].collections[0].get_segments()
    ranks = run.details.contrasts["a vs b"].moderated.t.argsort().argsort()
    np.testing.assert_allclose([bar[0, 0] for bar in bars], ranks[100:160] + 0.5)
    with pytest.raises(InputError, match="several contrasts"):
        plots.contrasts(told.out)
    with pytest.raises(InputError, match="at least 1 set"):
        plots.enrichment(told.out, top=0)


def test_the_heat_map_has_each_set_in_each_contrast(tmp_path):
    table = three_answers(tmp_path, third=3).run()
    figure = plots.contrasts("out")
    axes = figure.axes[0]
    expected = table.pivot(index="set", columns="contrast", values="enrichment_z")
    expected = expected.loc[labels(axes.get_yticklabels()), labels(axes.get_xticklabels())]
    assert expected.shape == (6, 3)
    np.testing.assert_allclose(axes.collections[0].get_array().filled(np.nan), expected)
    assert len(axes.collections[1].get_offsets()) == (table["enriched"] != "").sum()
    figure.savefig("figure.png", dpi=50)


def test_the_methods_tell_only_of_what_was_done(told, study):
    plain = methods(open_run(told.out))
    assert "own two-sided competitive test" in plain
    assert not any(text in plain for text in ("variances moderated", "Counts", "Rosenblatt"))
    cited = [reference.split()[0] for reference in references(plain)]
    assert cited == ["Benjamini", "Goeman", "Liu", "Simes", "Smyth"]

    study.matrix = (2**study.matrix).round()
    study.samples["kind"], study.samples["tube"] = ["x", "y"] * 8, range(16)
    study.write()
    reading = ("--transform", "counts", "--sum-by", "tube", "--within", "kind")
    succeeds("ingest", *study.flags(sets=None, out="counts.zarr"), *reading)
    study.run("--correction", "holm", "--alpha", 0.1, data="counts.zarr", samples=None)
    counted = methods(open_run(study.out))
    for text in (
        "one sample for each combination of tube and kind",
        "(Robinson and Oshlack, 2010)",
        "Each level of kind",
        "variances moderated",
        "90% confidence",
        "(Holm, 1979)",
    ):
        assert text in counted
    assert "competitive" not in counted
    assert "\na vs b in y:" in succeeds("show", "out", "hit", "--level", "y").out
    assert "\na vs b in " in succeeds("show", "out", "hit", "--contrast", "a", "b").out


@pytest.mark.parametrize("kind", ["genes", "images"])
def test_folders_of_format_1_are_drawn_as_far_as_they_go(kind):
    folder = ROOT / "tests" / "data" / "format-1" / kind / "run"
    name = open_run(folder).table["set"][0]
    assert "Enriched?  Not tested" in succeeds("show", folder, name).out
    assert plots.barcode(folder, name).axes[2].get_ylabel() == "t"
    with pytest.raises(InputError, match="was not tested"):
        plots.enrichment(folder)
    with pytest.raises(InputError, match="Run it again"):
        plots.samples(folder)
