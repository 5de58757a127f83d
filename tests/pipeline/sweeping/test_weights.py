"""Signed and weighted sets."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import setsweep
from setsweep import plots
from setsweep_tasks.design.samples import Groups
from support import draws, perturbations
from support.enriched import Enriched, residuals_of
from support.studies import Study, gmt, succeeds

pytestmark = pytest.mark.filterwarnings("ignore::setsweep.SweepWarning")
UNCHANGED = ["size", "statistic", "p_value", "p_adjusted", "differing_at_least", "effect"]
# G0 to G19 are up in a, and G20 to G39 down.
SIGNED = {f"G{n}": 1.0 if n < 20 else -1.0 for n in range(40)}


@pytest.fixture
def study(tmp_path):
    study = Study(tmp_path, 600)
    study.matrix.iloc[10:20, :9] += 2
    study.matrix.iloc[20:40, :9] -= 2
    study.write()
    return study


def swept(study, sets, **settings):
    table = setsweep.sweep(study.matrix, study.samples["group"], sets, **settings)
    return table.set_index("set").sort_index()


def write_table(study, header, spell=str, weights=SIGNED):
    lines = [f"TF,{gene},{spell(weight)}" for gene, weight in weights.items()]
    lines += [f"other,G{n},{spell(1.0)}" for n in range(100, 130)]
    (study.folder / "net.csv").write_text("\n".join([f"source,target,{header}", *lines]))


def test_weights_decide_enrichment_and_not_whether_a_set_differs(study):
    sets = {"signed": SIGNED, "negated": {g: -w for g, w in SIGNED.items()}, "plain": list(SIGNED)}
    table = swept(study, sets)
    assert list(table["enriched"]) == ["down", "", "up"]
    assert table["enrichment_z"]["negated"] == -table["enrichment_z"]["signed"]
    assert len(table[UNCHANGED].drop_duplicates()) == 1
    difference = study.matrix.iloc[:40, :9].mean(axis=1) - study.matrix.iloc[:40, 9:].mean(axis=1)
    assert table["mean_difference"]["signed"] == pytest.approx(
        (difference * pd.Series(SIGNED)).mean()
    )


def test_equal_weights_give_the_numbers_of_plain_sets(study):
    plain = swept(study, study.sets)
    ones = {key: dict.fromkeys(members, 1) for key, members in study.sets.items()}
    pd.testing.assert_frame_equal(swept(study, ones), plain, check_exact=True)
    threes = {key: pd.Series(3.0, members) for key, members in study.sets.items()}
    pd.testing.assert_frame_equal(swept(study, threes), plain)


def test_leading_features_follow_the_weights(study):
    table = swept(study, {"one": SIGNED | {"G33": -50.0}, "none": dict.fromkeys(SIGNED, 0.0)})
    assert table["top_features"]["one"].startswith("G33 down")
    assert table.loc["none", ["enrichment_p", "mean_difference"]].isna().all()
    assert table["significant"].all()


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("mor", str),
        ("Weight", lambda weight: f"{2.5 * weight}"),
        ("sign", lambda weight: "+" if weight > 0 else "-"),
        ("direction", lambda weight: "Up" if weight > 0 else "Down"),
    ],
)
def test_a_signed_column_is_used_and_noted(study, header, spell):
    write_table(study, header, spell)
    assert study.run(sets="net.csv").set_index("set")["enriched"]["TF"] == "up"
    assert "20 of 70 are negative" in study.ran.out
    assert "more active" in study.ran.out
    assert study.run("--weights", "none", sets="net.csv").set_index("set")["enriched"]["TF"] == ""


def test_other_columns_are_used_only_when_named(study):
    for header, weights in (
        ("logFC", SIGNED),
        ("weight", {g: 1.001 + w for g, w in SIGNED.items()}),
    ):
        write_table(study, header, weights=weights)
        assert study.run(sets="net.csv").set_index("set")["enriched"]["TF"] == ""
        assert (
            study.run("--weights", header, sets="net.csv").set_index("set")["enriched"]["TF"]
            == "up"
        )
    assert "'wait'" in study.refusal("--weights", "wait", sets="net.csv")


@pytest.mark.parametrize(("cell", "said"), [("NA", "missing"), ("strong", "'strong'")])
def test_a_bad_weight_is_refused(study, cell, said):
    write_table(study, "weight", weights=SIGNED | {"G3": cell})
    assert said in study.refusal(sets="net.csv")


def test_other_layouts_keep_their_signs(study):
    expected = swept(
        study, {"TF": SIGNED, "other": {"G300": 1, **dict.fromkeys(study.sets["dull"], 1)}}
    )
    other = ["G300", *study.sets["dull"]]
    matrix = pd.DataFrame({"TF": SIGNED, "other": dict.fromkeys(other, 1.0)}).reindex(
        study.matrix.index
    )
    files = {
        "a.gmt": gmt(
            {"TF": [f"{g},{w}" for g, w in SIGNED.items()], "other": [f"{g},1" for g in other]}
        ),
        "b.json": json.dumps({"TF": SIGNED, "other": other}),
        "c.csv": matrix.fillna(0).to_csv(),
    }
    for name, text in files.items():
        (study.folder / name).write_text(text)
        found = study.run(sets=name).set_index("set").sort_index()
        np.testing.assert_allclose(found["enrichment_z"], expected["enrichment_z"], rtol=1e-9)


def test_up_and_down_sets_are_joined(study):
    assert "no such pair" in study.refusal("--join-up-down")
    names = list(SIGNED)
    study.sets |= {"SIG_DN": names[20:], "SIG_UP": names[:20], "LONE_UP": names[:8]}
    study.write()
    table = study.run("--join-up-down").set_index("set")
    assert {"SIG", "LONE_UP"} == set(table.index[table.index.str.isupper()])
    assert table["enrichment_z"]["SIG"] == pytest.approx(
        swept(study, {"a": SIGNED})["enrichment_z"]["a"]
    )


def test_a_saved_run_shows_the_signs(study):
    write_table(study, "mor", weights=SIGNED | {"G33": -9})
    study.run("--calibrate", sets="net.csv")
    assert "G33 down;" in study.ran.out
    first = succeeds("show", study.out, "TF").out.split("times weight:")[1].splitlines()[3]
    assert first.split()[:3] == ["G33", "down", "-9"]
    bars = plots.barcode(study.out, "TF").axes[1].collections[0].get_segments()
    assert sorted(bar[0, 1] > 0.5 for bar in bars) == [False] * 20 + [True] * 20


@pytest.mark.parametrize("name", perturbations.STUDIES)
def test_the_perturbed_pathway_is_first_and_the_right_way_round(name):
    best, known = perturbations.swept(name, "progeny_top500").iloc[0], perturbations.STUDIES[name]
    assert (best.name, np.sign(best["enrichment_z"])) == (known.pathway, known.way)


@pytest.mark.long
def test_signed_sets_hold_their_level():
    generator = np.random.default_rng(0)
    nulls = (draws.sample_null(draws.leukemia(), Groups(3, 3), generator) for _ in range(30))
    found = (
        Enriched([residuals_of(d.samples, d.prior)], [d.signed_sets("collectri")]) for d in nulls
    )
    assert sum(draws.discoveries(each.p) > 0 for each in found) <= 2


@pytest.mark.parametrize(
    ("title", "negative"), [("", "(1.5)"), ("", "1.5-"), ("Details,,Values\n", "-1.5")]
)
def test_signs_that_cannot_be_read_are_refused_and_not_dropped(study, title, negative):
    lines = (f"{'AB'[n % 2]},G{n},{negative if n % 3 else 1}\n" for n in range(40))
    Path("net.csv").write_text(f"{title}source,target,weight\n{''.join(lines)}")
    assert "no weights or signs" in study.refusal(sets="net.csv")
