"""Whole runs of designs beyond two groups."""

import itertools

import numpy as np
import pandas as pd
import pytest

from setsweep import plots
from setsweep.config.choices import choose_all
from setsweep.config.loading import load
from setsweep.config.settings import Settings
from setsweep.results.formats import read_tsv
from setsweep.sweeping.screens.opening import open_run
from support.models import batches, planned, set_p
from support.studies import Study, record, succeeds

FORMULA = ("--design", "~ stage + age", "--term", "stage", "--term", "age")


def staged(folder):
    """`hit` is up in stage c, and `low` falls with age. Each donor has two samples."""
    study, generator = Study(folder, genes=600, sizes=(12, 12)), np.random.default_rng(1)
    study.matrix.iloc[:10, :12] -= 2
    study.samples["stage"] = list("abc" * 8)
    study.samples["age"] = generator.permutation(np.arange(30, 54))
    study.samples["donor"] = np.repeat([f"d{n}" for n in range(12)], 2)
    study.matrix.iloc[:10] += 3.0 * (study.samples["stage"] == "c").to_numpy()
    study.matrix.iloc[100:140] -= 0.15 * study.samples["age"].to_numpy()
    study.sets["low"] = list(study.matrix.index[100:140])
    del study.sets["wide"]
    study.write()
    return study


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    study = staged(tmp_path_factory.mktemp("staged"))
    study.table = study.run(*FORMULA, "--moderate", "--export", "features")
    return study


def test_the_three_answers(swept):
    found = swept.table.set_index(["contrast", "set"])
    assert set(found.index[found["significant"]]) == {("stage", "hit"), ("age", "low")}
    hit, low = found.loc["stage", "hit"], found.loc["age", "low"]
    assert (hit["part"], hit["enriched"], low["part"], low["enriched"]) == ("c", "up", "", "down")
    assert (hit["mean_difference"], low["mean_difference"]) == pytest.approx((3, -0.15), rel=0.1)
    assert 8 <= hit["differing_at_least"] <= 10
    assert hit["top_features"].count("up in c") == 5
    assert list(swept.table)[-2:] == ["enriched", "part"]
    features = read_tsv(swept.out / "features.tsv").query("contrast == 'stage'")
    assert set(features["direction"][:8]) == {"up in c"}


def test_the_run_says_what_was_tested(swept):
    said = " ".join(swept.ran.out.split())
    assert "any difference among the 3 levels of stage (24 samples)" in said
    assert "'up' means rising with age" in said
    assert "use --subject donor" in said
    assert "The linear model was ~ stage + age" in (swept.out / "report.html").read_text()


def test_a_heat_map_follows_the_outcome(swept):
    heat = open_run(swept.out).details.contrasts["age"].heat_map
    assert list(swept.samples.loc[heat.samples, "age"]) == list(range(30, 54))
    assert "in the order of age" in succeeds("show", swept.out, "low", "--term", "age").out
    assert "Yes, up in c" in succeeds("show", swept.out, "hit").out
    ticks = plots.one_set(swept.out, "hit").axes[1].get_xticklabels()
    assert [tick.get_text()[0] for tick in ticks] == list("abc")
    for figure in (plots.barcode(swept.out, "hit"), plots.enrichment(swept.out)):
        assert any(
            "in c" in text.get_text() for text in figure.findobj(lambda o: hasattr(o, "get_text"))
        )


def test_it_resumes_until_the_design_changes(tmp_path):
    study = staged(tmp_path)
    first = study.run(*FORMULA)
    pd.testing.assert_frame_equal(study.run(*FORMULA), first, check_exact=True)
    assert "Reused 8 of 8" in study.ran.out
    study.run(*FORMULA, "--subject", "donor")
    assert "Reused" not in study.ran.out


def test_a_flag_replaces_the_question_of_a_config(tmp_path):
    (tmp_path / "a.toml").write_text('group = "arm"\ncontrast = ["a", "b"]\ncovariate = "sex"')
    settings = load(Settings, str(tmp_path / "a.toml"), {"outcome": "age"})
    assert (settings.outcome, settings.contrast, settings.covariate) == ("age", (), ("sex",))


def test_levels_surrogates_and_other_tests(tmp_path):
    study = staged(tmp_path)
    tests = ("--test", "simes", "--test", "hotelling", "--test", "sh")
    table = study.run("--outcome", "age", "--within", "group", "--surrogates", 1, *tests)
    assert set(table["contrast"]) == {"age in a", "age in b"}
    assert set(table["test"]) == {"simes", "hotelling", "sh"}
    assert [each["surrogates"] for each in record(study.out)["contrasts"]] == [1, 1]
    said = study.refusal("--outcome", "age", "--test", "cq")
    assert "omnibus, sh, hotelling and simes" in " ".join(said.split())


@pytest.mark.long
def test_permutation_and_audit(tmp_path):
    study = staged(tmp_path)
    flags = (*FORMULA, "--subject", "donor")
    table = study.run(*flags, "--null", "permutation", "--permutations", 199)
    assert table.set_index(["contrast", "set"])["p_value"]["stage", "hit"] < 0.02
    succeeds("audit", *study.flags(), *flags, "--shuffles", 20)
    assert read_tsv(study.out / "audit.tsv")["with_discovery"].item() <= 0.15
    assert list(read_tsv(study.out / "audit-answers.tsv")["answer"]) == [
        "enriched",
        "differing_at_least",
    ]


@pytest.mark.parametrize("test", ["omnibus", "simes", "hotelling"])
def test_a_relabelling_is_the_study_with_its_rows_reordered(test):
    generator = np.random.default_rng(2)
    table, values = pd.DataFrame({"x": generator.normal(size=14)}), generator.normal(size=(6, 14))
    (contrast,), _ = planned(table, outcome="x")
    (batch,), sets = batches(values, contrast, [np.arange(6)]), [np.arange(6)]
    orders = batch.shuffles.independent(4)
    (found,) = choose_all([test], 0)[0].relabelled_log_p(orders.astype(float), batch)
    each = (planned(table.iloc[order.astype(int)], outcome="x")[0][0] for order in orders)
    np.testing.assert_allclose(
        np.exp(found), [set_p(values, c, sets, test)[0] for c in each], rtol=0.02
    )


def test_a_small_study_is_enumerated():
    generator = np.random.default_rng(3)
    x, y = generator.normal(size=(2, 6))
    (contrast,), _ = planned(pd.DataFrame({"x": x}), outcome="x")
    each = np.abs([np.corrcoef(order, y)[0, 1] for order in itertools.permutations(x)])
    found = set_p(y[None], contrast, [np.arange(1)], "simes", budget=1000)
    assert found == pytest.approx((each >= each[0] - 1e-12).mean())
