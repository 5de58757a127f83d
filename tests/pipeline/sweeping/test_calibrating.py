"""--calibrate. The benchmark `calibrated` has the long versions of the tests on real studies."""

import numpy as np
import pandas as pd
import pytest

from setsweep import plots
from setsweep.report.methods import methods, references
from setsweep.results.formats import read_tsv
from setsweep.store import writing
from setsweep.sweeping import workspace
from setsweep.sweeping.screens.opening import open_run
from setsweep_tasks.design.samples import Groups
from support import draws
from support.enriched import calibrated
from support.studies import Study, gmt, record, succeeds

CHANGED = ["enrichment_adjusted", "enriched", "enrichment_note"]
pytestmark = pytest.mark.filterwarnings("ignore::setsweep.SweepWarning")


def faint(folder, sizes=(6, 6), shift=0.7):
    """40 disjoint sets of 30 genes. S0 is up in a and S1 down, too faintly for the plain
    correction."""
    study = Study(folder, 1200, sizes)
    study.matrix.iloc[:10, : sizes[0]] -= 2
    study.matrix.iloc[:30, : sizes[0]] += shift
    study.matrix.iloc[30:60, : sizes[0]] -= shift
    study.sets = {f"S{n}": list(study.matrix.index[30 * n : 30 * n + 30]) for n in range(40)}
    study.write()
    return study


def found(table):
    return dict(table.query("enriched != ''")[["set", "enriched"]].to_numpy())


def test_it_finds_what_the_plain_correction_misses_and_changes_nothing_else(tmp_path):
    study = faint(tmp_path)
    plain = study.run()
    assert study.ran.out.count("--calibrate") == 1
    table = study.run("--calibrate")
    assert (found(plain), found(table)) == ({}, {"S0": "up", "S1": "down"})
    assert list(table) == [*plain, "enrichment_note"]
    pd.testing.assert_frame_equal(table.drop(columns=CHANGED), plain.drop(columns=CHANGED[:2]))
    assert (table["enrichment_adjusted"] <= plain["enrichment_adjusted"]).all()
    paragraph = methods(open_run(study.out))
    assert f"{record(study.out)['contrasts'][0]['null_draws']:,} draws" in paragraph
    assert any(text.startswith("Yekutieli D") for text in references(paragraph))


def test_a_value_at_its_floor_is_marked(tmp_path):
    study = faint(tmp_path, shift=1.0)
    table = study.run("--calibrate").set_index("set")
    marked = table[table["enrichment_note"] != ""]
    assert set(marked.index) == {"S0", "S1"}
    floor = 1 / (1 + record(study.out)["contrasts"][0]["null_draws"])
    assert marked["enrichment_adjusted"].to_numpy() == pytest.approx(floor)
    assert "adjusted <= " in succeeds("show", study.out, "S0").out


def test_a_smaller_alpha_gets_more_draws(tmp_path):
    study = faint(tmp_path, shift=1.0)
    assert len(found(study.run("--calibrate", "--alpha", 0.001))) == 2
    assert record(study.out)["contrasts"][0]["null_draws"] >= 4000


def test_the_result_is_the_same_on_any_workers_and_when_resumed(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "_CHUNK_VALUES", 1200)
    monkeypatch.setattr(workspace, "_CHUNKS_PER_TASK", 1)
    study, written = faint(tmp_path, shift=0.5), set()
    for out, threads in (("one", 1), ("five", 5), ("five", 2)):
        study.run("--calibrate", "--alpha", 0.01, "--threads", threads, out=out)
        written.add((tmp_path / out / "results.tsv").read_bytes())
    assert len(written) == 1
    assert record("one")["contrasts"][0]["null_draws"] > 256


@pytest.mark.parametrize(
    "flags",
    [
        "--pair pair",
        "--covariate age",
        "--outcome dose",
        "--design ~group+age --term group",
        "--design ~arm",
        "--design ~group --subject pair",
        "--surrogates 1",
        "--correction holm",
        "--group arm --reference c",
    ],
)
def test_it_works_with_every_design(tmp_path, flags):
    study = faint(tmp_path, (8, 8), shift=0.9)
    study.samples = study.samples.assign(
        pair=[f"p{n}" for n in range(8)] * 2,
        age=np.random.default_rng(0).normal(size=16).round(2),
        dose=np.repeat([2, 0], 8) + np.linspace(0, 0.3, 16),
        arm=[*"aaaabbbbcccccccc"],
    )
    study.write()
    plain, table = study.run(*flags.split()), study.run(*flags.split(), "--calibrate")
    assert set(found(table)) >= {"S0", "S1"}
    others = table[~table["set"].isin(["S0", "S1"])]
    assert others["enrichment_adjusted"].median() > 0.5
    assert (table["enrichment_adjusted"] < plain["enrichment_adjusted"]).any()


def test_each_collection_may_be_a_family(tmp_path):
    study = faint(tmp_path)
    names = list(study.matrix.index)
    (tmp_path / "few.gmt").write_text(gmt({"again": names[:30], "other": names[600:630]}))
    flags = ("--sets", tmp_path / "few.gmt", "--calibrate", "--correction", "holm")
    together, apart = (
        study.run(*flags, "--family", family).set_index("set")["enrichment_adjusted"]
        for family in ("test", "collection")
    )
    assert together["again"] == together["S0"]
    assert apart["other"] < together["other"]


def test_too_few_residuals_get_the_plain_correction_and_a_warning(tmp_path):
    study = faint(tmp_path, (3, 9), shift=1.5)
    study.samples["group"] = [*"aaabbcccccc", "c"]
    study.write()
    flags = ("--contrast", "a", "b", "--contrast", "a", "c")
    plain, table = study.run(*flags), study.run(*flags, "--calibrate")
    assert "a vs b: enrichment is not calibrated" in study.ran.out
    is_same = table["enrichment_adjusted"] == plain["enrichment_adjusted"]
    assert is_same.groupby(table["contrast"]).all().to_dict() == {"a vs b": True, "a vs c": False}
    assert [bool(each["null_draws"]) for each in record(study.out)["contrasts"]] == [False, True]


def test_the_audit_checks_it(tmp_path):
    study, means = faint(tmp_path, shift=0), []
    for more in ((), ("--calibrate",)):
        said = succeeds("audit", *study.flags(), "--shuffles", 40, "--alpha", 0.3, *more).out
        means.append(read_tsv(study.out / "audit-answers.tsv")["with_discovery"][0])
    assert "enriched, with --calibrate," in said
    assert means[0] == 0
    assert 0.1 < means[1] < 0.5


def test_without_a_finding_the_nearest_sets_are_shown(tmp_path):
    study = faint(tmp_path)
    study.run()
    up, down = study.ran.out.split("Up in a: the nearest, not significant")[1].split("Down in a")
    assert [text.splitlines()[3].split()[0] for text in (up, down)] == ["S0", "S1"]
    figure = plots.enrichment(study.out)
    assert "not significant" in figure.axes[0].get_title()
    assert len(figure.axes[0].get_yticklabels()) == 10


def test_when_most_sets_differ_the_bounds_lead(tmp_path):
    study = faint(tmp_path)
    study.matrix.iloc[::30, :6] += 9
    study.matrix.iloc[150:170, :6] += np.resize([9, -9], 20)[:, None]
    study.write()
    study.run()
    assert "Most sets differ. That means" in study.ran.out
    listed = study.ran.out.split("Sets with the largest share of differing features")[1]
    assert listed.splitlines()[3].startswith("S5 ")
    assert "themes" not in listed


def test_a_draw_is_calibrated_as_a_run_would(tmp_path):
    study = faint(tmp_path, shift=0.45)
    table = study.run("--calibrate").set_index("set").loc[list(study.sets)]
    sets = (draws.membership(np.arange(1200).reshape(40, 30), 1200),)
    values = study.matrix.to_numpy()
    draw = draws.Draw(draws.RealStudy(values, (), False, sets), values, Groups(6, 6))
    np.testing.assert_allclose(table["enrichment_adjusted"], calibrated(draw.enrichment), atol=0.1)
    assert table["enrichment_adjusted"].between(0.1, 0.9).any()


@pytest.mark.long
@pytest.mark.parametrize("study", [draws.leukemia, draws.yeast], ids=lambda study: study.__name__)
def test_it_holds_its_level_on_real_nulls(study):
    generator = np.random.default_rng(0)
    nulls = (draws.sample_null(study(), Groups(4, 4), generator) for _ in range(40))
    assert sum((calibrated(draw.enrichment) <= 0.05).any() for draw in nulls) <= 5


@pytest.mark.long
def test_it_finds_planted_sets_in_a_real_study():
    generator = np.random.default_rng(0)
    planted = (draws.planted_sets(draws.ovary(), Groups(9, 9), generator) for _ in range(8))
    calls = [(calibrated(draw.enrichment) <= 0.05, is_true) for draw, is_true in planted]
    assert np.mean([called[is_true].mean() for called, is_true in calls]) > 0.4
    assert (
        np.mean([called[~is_true].sum() / max(called.sum(), 1) for called, is_true in calls]) < 0.1
    )
