"""--survival."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from selenium.webdriver.common.by import By
from statsmodels.duration.survfunc import SurvfuncRight

from setsweep import plots
from setsweep.errors import InputError
from setsweep_tasks.design.survival import kaplan_meier, martingale_residuals
from setsweep_tasks.features.effects import Effects
from support import design_draws, draws, survival
from support.browser import chromium
from support.models import planned, reduced
from support.studies import Study, succeeds

FLAGS = ("--survival", "months", "status")


@pytest.fixture
def study(tmp_path):
    """Those in whom `hit` is high die early. Times are whole months, with ties and a 0."""
    study, generator = Study(tmp_path, 300, (40, 40)), np.random.default_rng(2)
    ends, follow_up = generator.exponential(np.repeat([6, 30], 40)), generator.exponential(40, 80)
    study.samples = study.samples.drop(columns="group").assign(
        months=np.minimum(ends, follow_up).astype(int),
        status=(ends < follow_up).astype(int),
        age=generator.normal(60, 9, 80).round(1),
        site=["x", "y", "z", "x"] * 20,
    )
    del study.sets["wide"]
    study.write()
    return study


def test_it_gives_three_answers_and_says_what_they_mean(study):
    table = study.run(*FLAGS, "--covariate", "age", "--strata", "site").set_index("set")
    assert table["significant"].to_dict() == {"hit": True, "dull": False, "small": False}
    hit = table.loc["hit"]
    assert (hit["contrast"], hit["enriched"]) == ("survival", "up")
    assert hit["mean_difference"] > 0 < hit["differing_at_least"]
    for words in (
        "higher in those with earlier events",
        "'1' is read as an event",
        "no hazard ratio",
    ):
        assert words in " ".join(study.ran.out.split())
    assert "stratified by site" in Path("out/report.html").read_text()


def test_each_level_has_its_own_model_and_blanks_are_left_out(study):
    study.samples["status"] = (
        study.samples["status"].astype(object).mask(study.samples.index == "s00", "NA")
    )
    study.write()
    table = study.run(*FLAGS, "--within", "site").query("contrast == 'survival in x'")
    assert "Left out 1 sample with no status" in study.ran.out
    study.samples = study.samples.query("site == 'x'")
    study.write()
    np.testing.assert_allclose(table["p_value"], study.run(*FLAGS)["p_value"])


@pytest.mark.parametrize(
    ("typed", "censored", "event"),
    [
        ("status", "0.0", "1.0"),
        ("status", "FALSE", "TRUE"),
        ("status", "Alive", "Dead"),
        ("status", "0:LIVING", "1:DECEASED"),
        ("status", "0:DiseaseFree", "1:Recurred/Progressed"),
        ("status", "no relapse", "relapse"),
        ("status=2", "1", "2"),
        ("status=0", "1", "0"),
    ],
)
def test_events_may_be_written_in_many_ways(study, typed, censored, event):
    def direction(table, typed):
        return planned(table, survival=("months", typed))[0][0].reduction.groups.direction

    recoded = study.samples.assign(status=np.where(study.samples["status"], event, censored))
    assert np.array_equal(direction(recoded, typed), direction(study.samples, "status"))


@pytest.mark.parametrize(
    ("columns", "typed", "words"),
    [
        ({"status": [1, 2] * 40}, "status", "--survival TIME 'status=2'"),
        ({"status": ["1:LIVING", "0:DECEASED"] * 40}, "status", "not clear which is the event"),
        ({"censored": [0, 1] * 40}, "censored", "not clear which is the event"),
        ({"status": [0] * 80}, "status", "has 0 events"),
        ({}, "status=dead", "no sample had an event"),
        ({"months": [-1, *range(79)]}, "status", "is negative for '00'"),
        ({"months": ["soon"] * 80}, "status", "not times"),
    ],
)
def test_unclear_outcomes_are_refused(study, columns, typed, words):
    with pytest.raises(InputError, match=words):
        planned(study.samples.assign(**columns), survival=("months", typed))


def test_few_events_get_a_warning_and_other_questions_are_refused(study):
    _, notes = planned(study.samples.assign(status=[1] * 5 + [0] * 75), survival=FLAGS[1:])
    assert "has only 5 events" in notes.warnings[0]
    assert "holds the events" in study.refusal(*FLAGS, "--covariate", "status")
    assert "cannot go with subject" in study.refusal(*FLAGS, "--subject", "site")
    assert "cannot go with --survival" in study.refusal(*FLAGS, "--test", "cq")


def test_residuals_and_z_are_those_of_coxph(study):
    table = study.samples.rename(columns={"months": "time", "status": "event"})
    values = study.matrix.to_numpy()[10:110]
    z, expected = survival.coxph(values, table, "age + strata(site)")
    outcomes, strata = (
        (table["time"].to_numpy(), table["event"].to_numpy(bool)),
        pd.factorize(table["site"])[0],
    )
    found = martingale_residuals(*outcomes, table["age"].to_numpy()[None], strata)
    np.testing.assert_allclose(found, expected, atol=1e-4)
    (contrast,) = planned(table, survival=("time", "event"), covariate="age", strata="site")[0]
    fit = Effects.of(reduced(values, contrast)).summaries
    assert np.corrcoef(fit.estimate / np.sqrt(fit.variance), z)[0, 1] > 0.98


def test_a_level_without_events_is_expected_to_have_none(study):
    times, events = study.samples["months"].to_numpy(), study.samples["status"].to_numpy(bool)
    is_z = (study.samples["site"] == "z").to_numpy()
    residuals = martingale_residuals(times, events & ~is_z, is_z[None] * 1.0, np.zeros(80, int))
    assert abs(residuals[is_z]).max() < 1e-3 < residuals[~is_z].std()


def test_curves_are_kaplan_and_meiers_and_are_marked_as_a_description(study):
    times, events = study.samples["months"].to_numpy(), study.samples["status"].to_numpy(bool)
    steps, shares = kaplan_meier(times, events)
    peer = SurvfuncRight(times + 1, events)
    np.testing.assert_allclose(shares[steps.searchsorted(peer.surv_times - 1)], peer.surv_prob)
    study.run(*FLAGS)
    shown = succeeds("show", "out", "hit").out
    assert "Kaplan-Meier curves" in shown
    assert "not the test" in shown
    low, high = plots.scores("out", "hit").axes[0].lines
    assert np.interp(10, *high.get_data()) < 0.4 < np.interp(10, *low.get_data())
    with chromium() as driver:
        driver.get(Path("out/report.html").resolve().as_uri())
        driver.find_element(By.XPATH, "//tbody//*[text()='hit']").click()
        assert len(driver.find_elements(By.CSS_SELECTOR, "#scores .curve")) == 2
        text = driver.find_element(By.ID, "detail").text
    assert "not the test" in text
    assert high.get_label() in text


@pytest.mark.parametrize("kind", survival.NULLS)
def test_real_nulls_hold_the_level(kind):
    """Of 20 draws, 4 would have a discovery once in 60 times at 5%."""
    generator = np.random.default_rng(0)
    sets = survival.cohort("ovarian")[0].some_sets(100, generator)
    each = [design_draws.p_values(kind("ovarian", generator), sets)[0] for _ in range(20)]
    assert sum(draws.discoveries(p) > 0 for p in each) < 4


def test_without_its_covariate_the_confounded_null_is_found():
    generator = np.random.default_rng(0)
    values, table, keys = survival.confounded("ovarian", generator)
    draw = values, table, {"survival": keys["survival"]}
    sets = survival.cohort("ovarian")[0].some_sets(100, generator)
    assert draws.discoveries(design_draws.p_values(draw, sets)[0]) > 50
