"""Outcomes, formulas, references and subjects."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols

from setsweep.errors import InputError
from support.models import planned, reduced, set_p

GENES = 12
EQUAL = "omnibus:weights=equal"


def random_study(seed, n=None):
    generator = np.random.default_rng(seed)
    n = n or int(generator.integers(24, 60))

    def levels(*names):
        some = np.r_[np.tile(names, 4), generator.choice(names, n - 4 * len(names))]
        return generator.permutation(some)

    table = pd.DataFrame(
        {
            "a": np.r_[
                np.tile(["ko", "ko", "wt", "wt"], 3), generator.choice(["ko", "wt"], n - 12)
            ],
            "b": np.r_[np.tile(["drug", "ctrl"], 6), generator.choice(["drug", "ctrl"], n - 12)],
            "site": levels("p", "q", "r"),
            "stage": levels("i", "ii", "iii", "iv"),
            "age": generator.normal(50, 10, n).round(2),
            "dose": generator.lognormal(0, 1.5, n).round(4),
        }
    )
    return table, generator.normal(8, 1, (GENES, n)), generator


def single_p(values, contrast, test=EQUAL):
    return set_p(values, contrast, np.arange(len(values))[:, None], test)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("keys", "formula", "coefficient"),
    [
        ({"outcome": "dose"}, "dose", "dose"),
        ({"outcome": "age", "covariate": ["site", "dose"]}, "age + site + dose", "age"),
        ({"design": "~ a*b + site", "term": "b:a"}, "a*b + site", "a[T.wt]:b[T.drug]"),
        ({"design": "~ a*dose", "term": "a:dose"}, "a*dose", "a[T.wt]:dose"),
        ({"design": "~ a*b", "term": "a"}, "a*C(b, Sum)", "a[T.wt]"),
        ({"design": "~ a*age", "term": "a"}, "a*center(age)", "a[T.wt]"),
        (
            {"design": "~ log(dose) + poly(age, 2)", "term": "dose"},
            "np.log(dose) + age + I(age**2)",
            "np.log(dose)",
        ),
        (
            {"design": "~ stage + age", "term": "stage", "contrast": ("iv", "i")},
            "stage + age",
            "stage[T.iv]",
        ),
    ],
)
def test_one_column_is_least_squares(seed, keys, formula, coefficient):
    table, values, _ = random_study(seed)
    (contrast,), _ = planned(table, **keys)
    fits = [ols(f"y ~ {formula}", table.assign(y=row)).fit() for row in values[:3]]
    expected = [fit.pvalues[coefficient] for fit in fits]
    np.testing.assert_allclose(single_p(values[:3], contrast), expected, rtol=1e-8)
    found = contrast.reduction.groups.least_squares.split(reduced(values[:3], contrast).values)
    np.testing.assert_allclose(np.abs(found[1]), [abs(fit.params[coefficient]) for fit in fits])


def test_two_groups_by_formula_are_two_groups():
    table, values, _ = random_study(0)
    sets, found = [np.arange(GENES)], []
    for keys in ({"group": "a"}, {"design": "~ a"}):
        found.append(set_p(values, planned(table, **keys)[0][0], sets))
    np.testing.assert_allclose(*found, rtol=1e-8)


@pytest.mark.parametrize(
    "keys",
    [
        {"design": "~ stage + site", "term": "stage"},
        {"design": "~ site * a + age", "term": "site:a"},
        {"design": "~ site * a", "term": "site"},
        {"design": "~ spline(age) + stage", "term": "age"},
        {"design": "~ stage + a", "term": "stage", "subject": "who"},
        {"outcome": "dose", "covariate": "site"},
    ],
)
def test_nothing_depends_on_the_order_of_levels_or_samples(keys):
    table, values, generator = random_study(1, 48)
    table["who"] = [f"w{n}" for n in generator.integers(10, size=48)]
    order, sets = generator.permutation(48), [np.arange(GENES), np.arange(4)]
    renamed = {"i": "z", "iii": "a", "p": "y", "ko": "x", "wt": "m", "w0": "zz"}
    other = table.iloc[order].replace(renamed)
    np.testing.assert_allclose(
        set_p(values, planned(table, **keys)[0][0], sets),
        set_p(values[:, order], planned(other, **keys)[0][0], sets),
        rtol=1e-7,
    )


def test_each_part_of_a_factor_is_exact_whatever_the_others_hold():
    table, values, _ = random_study(2)
    (contrast,), _ = planned(table, design="~ stage")
    parts = {part.name: part for part in contrast.directions}
    assert [name for name, part in parts.items() if part.is_shown] == ["i", "ii", "iii", "iv"]
    fit = ols("y ~ stage", table.assign(y=values[0])).fit()
    samples = reduced(values[:1], contrast, parts["i vs ii"])
    assert samples.moments.t == pytest.approx(-fit.tvalues["stage[T.ii]"])
    rest = values[0][table["stage"] == "iv"].mean() - values[0][table["stage"] != "iv"].mean()
    assert reduced(values[:1], contrast, parts["iv"]).difference == pytest.approx(rest)


def test_a_spline_finds_a_peak_that_a_slope_misses():
    table, values, _ = random_study(3, 60)
    values += 2 * np.exp(-(((table["age"].to_numpy() - 50) / 6) ** 2))
    curve, line = (planned(table, design=text)[0][0] for text in ("~ spline(age, df=3)", "~ age"))
    bent, straight = (set_p(values, contrast, [np.arange(GENES)]) for contrast in (curve, line))
    assert bent < 1e-5 < 0.05 < straight


def test_a_skewed_outcome_is_tested_by_its_scores_and_keeps_its_units():
    table, values, _ = random_study(4, 60)
    (contrast,), notes = planned(table, outcome="dose")
    assert "normal scores" in " ".join(notes.remarks)
    assert (contrast.reduction.groups.direction**2).max() < 0.12
    sloped = 3 * table["dose"].to_numpy() + 1e-3 * values
    np.testing.assert_allclose(reduced(sloped, contrast).difference, 3, rtol=1e-3)
    assert not planned(table, outcome="age")[1].remarks


def repeated(counts, seed=5):
    generator = np.random.default_rng(seed)
    who = np.repeat(np.arange(len(counts)), counts)
    table = pd.DataFrame(
        {
            "donor": [f"d{n}" for n in who],
            "arm": np.where(who % 2, "drug", "placebo"),
            "visit": [f"v{k}" for count in counts for k in range(count)],
            "week": [k for count in counts for k in range(count)],
        }
    )
    noise = generator.normal(size=(GENES, len(who)))
    return table, 3 * generator.normal(size=(GENES, len(counts)))[:, who] + noise


def test_a_term_between_subjects_is_a_test_of_their_means():
    table, values = repeated([1, 3, 2, 4, 2, 2, 3, 1, 2])
    (contrast,), notes = planned(table, group="arm", subject="donor")
    means = pd.DataFrame(values.T).groupby([table["arm"], table["donor"]]).mean()
    expected = stats.ttest_ind(means.loc["drug"], means.loc["placebo"])
    np.testing.assert_allclose(single_p(values, contrast), expected.pvalue, rtol=1e-8)
    assert (contrast.name, "between subjects" in notes.remarks[0]) == ("drug vs placebo", True)
    (contrast,), _ = planned(table, one_sample=True, subject="donor")
    np.testing.assert_allclose(single_p(values, contrast), stats.ttest_1samp(means, 0).pvalue)


def test_terms_within_subjects_are_tests_of_their_changes():
    table, values = repeated([2] * 10 + [1])
    changes = values[:, 1:20:2] - values[:, 0:20:2]
    (contrast,), notes = planned(table, design="~ visit", subject="donor")
    paired = stats.ttest_1samp(changes.T, 0).pvalue
    np.testing.assert_allclose(single_p(values, contrast), paired, rtol=1e-8)
    np.testing.assert_allclose(reduced(values, contrast).difference, changes.mean(axis=1))
    assert "left out 1 sample" in notes.warnings[0]
    (contrast,), _ = planned(table, design="~ arm * visit", term="arm:visit", subject="donor")
    expected = stats.ttest_ind(changes[:, 1::2].T, changes[:, ::2].T)
    np.testing.assert_allclose(single_p(values, contrast), expected.pvalue, rtol=1e-8)
    np.testing.assert_allclose(reduced(values, contrast).moments.t, expected.statistic)


@pytest.mark.parametrize("term", ["arm", "visit", "arm:visit"])
@pytest.mark.parametrize("counts", [[3, 2, 3, 3, 1, 3, 2, 3, 3, 3, 2, 3], [1] * 14 + [3] * 6])
def test_other_terms_leave_no_trace_in_unbalanced_repeats(term, counts):
    table, values = repeated(counts)
    formula = "~ arm * visit" if ":" in term else "~ arm + visit"
    (contrast,), _ = planned(table, design=formula, term=term, subject="donor")
    others = 5 * (table["arm"] == "drug") * (term != "arm") + table["week"] ** 2 * (term != "visit")
    shifted = values + others.to_numpy(float)
    np.testing.assert_allclose(single_p(shifted, contrast), single_p(values, contrast), rtol=1e-7)


def test_subjects_that_are_ignored_are_warned_of():
    table, _ = repeated([2] * 8)
    assert "use --subject donor" in planned(table, group="arm")[1].warnings[0]
    for keys in ({"subject": "donor"}, {"pair": "donor"}, {"covariate": "donor"}):
        assert not planned(table, group="visit", **keys)[1].warnings


@pytest.mark.parametrize(
    "keys",
    [
        {"design": "~ donor + arm", "term": "arm"},
        {"group": "arm", "covariate": "donor"},
        {"group": "visit", "pair": "run"},
    ],
)
def test_a_design_that_only_names_the_subjects_is_warned_of_too(keys):
    table, _ = repeated([2] * 8)
    table = table.assign(run=table["donor"], donor=np.arange(16) // 4)
    assert "use --subject donor" in planned(table, **keys)[1].warnings[-1]


@pytest.mark.parametrize(
    ("levels", "up"),
    [
        (("10", "2"), "x 10"),
        (("day2", "day10"), "day10"),
        (("WT_treated", "WT_untreated"), "WT_treated"),
        (("post", "pre"), "post"),
    ],
)
def test_up_is_away_from_the_start(levels, up):
    (contrast,), _ = planned(pd.DataFrame({"x": levels * 3}), design="~ factor(x)")
    assert contrast.wording.side == f"in {up}"


def test_a_nested_term_is_not_called_an_interaction():
    (contrast,), _ = planned(random_study(0)[0], design="~ a / b", term="a:b")
    assert contrast.wording.question.startswith("any effect of b within a")


def test_a_reference_takes_hundreds_of_groups():
    table = pd.DataFrame({"group": np.repeat([f"g{n:03}" for n in range(300)], 2)})
    contrasts, _ = planned(table, reference="g100")
    assert (len(contrasts), contrasts[-1].name) == (299, "g299 vs g100")


@pytest.mark.parametrize(
    ("keys", "question", "up"),
    [
        ({"outcome": "age"}, "association with age", "rising with age"),
        (
            {"design": "~ a*b", "term": "a"},
            "ko against wt, averaged over the levels of b",
            "higher in ko than in wt",
        ),
        (
            {"design": "~ a*age", "term": "a", "reference": "ko"},
            "wt against ko, at the mean of age",
            "higher in wt",
        ),
        (
            {"design": "~ a*b", "term": "a:b"},
            "the interaction a:b",
            "that drug minus ctrl is higher in ko than in wt",
        ),
        (
            {"design": "~ a*age", "term": "a:age"},
            "the interaction",
            "that the slope on age is higher in ko than in wt",
        ),
        ({"design": "~ stage"}, "any difference among the 4 levels", "higher in the named level"),
    ],
)
def test_the_words_say_what_up_means(keys, question, up):
    table, values, _ = random_study(6)
    (contrast,), _ = planned(table, **keys)
    assert contrast.wording.question.startswith(question)
    assert contrast.wording.up.startswith(up)
    is_ko, is_drug, age = table["a"] == "ko", table["b"] == "drug", table["age"] - 50
    rising = {"ris": age, "higher in ko": is_ko, "higher in wt": ~is_ko, "that d": is_ko & is_drug}
    rising |= {
        "that the": is_ko * age,
        "higher in the": table["stage"] == contrast.directions[0].name,
    }
    (shape,) = (shape for start, shape in rising.items() if up.startswith(start))
    assert (reduced(values + 20 * shape.to_numpy(float), contrast).difference > 5).all()


@pytest.mark.parametrize("formula", ["~ body weight * a", "~ log(`body weight`) * A"])
def test_names_with_spaces(formula):
    table = random_study(0)[0].rename(columns={"age": "body weight"})
    (contrast,), _ = planned(table, design=formula, term="a:body weight")
    assert (contrast.name, contrast.wording.ordered_by) == ("a:body weight", "body weight")


@pytest.mark.parametrize(
    "code",
    [
        "{open('ran', 'w')}",
        "open('ran', 'w')",
        "log(open('ran', 'w'))",
        "I(age.__class__)",
        "spline(age, df=open('ran', 'w'))",
        "__import__('os').mkdir('ran')",
        "np.log(age)",
        "eval(a)",
    ],
)
def test_a_formula_runs_no_code(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="A formula has columns"):
        planned(random_study(0)[0], design=f"~ a + {code}", term="a")
    assert not list(tmp_path.iterdir())


def test_any_text_is_a_formula_or_refused():
    table, generator = random_study(0)[0], np.random.default_rng(0)
    words = [*"ab+-*:/()^~`|.,'01 2{}", "age", "log(", "spline(", "%in%", "\n", "\\", "é"]
    accepted = 0
    for _ in range(400):
        text = "~ a " + "".join(generator.choice(words, generator.integers(1, 6)))
        try:
            accepted += len(planned(table, design=text, term="a")[0])
        except InputError:
            continue
    assert 0 < accepted < 400


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (
            {"design": "~ a + site + twin + age", "term": "a"},
            "a cannot be estimated: it is confounded with twin,",
        ),
        ({"design": "~ age + site + dose + sum", "term": "sum"}, "confounded with age and dose,"),
        ({"design": "~ a * hole", "term": "a:hole"}, "No sample has 'ko with x'"),
        ({"design": "~ a * hole", "term": "a"}, "confounded with hole and a:hole"),
        ({"design": "~ a + b"}, "Say which term"),
        ({"design": "~ a + b", "term": "a:b"}, "has no term 'a:b'"),
        ({"design": "~ a + agee", "term": "a"}, "Did you mean 'age'"),
        ({"design": "y ~ a"}, "left side"),
        ({"design": "~ a + (1|site)"}, "--subject"),
        ({"design": "~ age^2"}, "poly"),
        ({"design": "~ log(a)"}, "needs numbers"),
        ({"design": "~ log(signed)"}, "not defined"),
        ({"design": "~ a", "reference": "kO"}, "Did you mean 'ko'"),
        ({"design": "~ stage", "difference": 1}, "no one --difference"),
        ({"design": "~ a", "pair": "site"}, "design cannot go with pair"),
        ({"design": "~ a", "group": "b"}, "design cannot go with group"),
        ({"design": "~ a", "strata": "twin"}, "nothing can be relabelled"),
        ({"term": "a"}, "set that too"),
        ({"outcome": "stage"}, "not numbers"),
        ({"outcome": "age", "covariate": "age"}, "is the column that is tested"),
        ({"group": "a", "reference": "none"}, "has no group 'none'"),
        ({"group": "a", "subject": "twin"}, "leaves none to estimate the noise"),
    ],
)
def test_refusals(keys, said):
    table = random_study(0)[0]
    table["twin"] = table["a"].str.upper()
    table["sum"], table["signed"] = table["age"] + table["dose"], table["age"] - 50
    table["hole"] = np.where((table["a"] == "wt") & (table["b"] == "drug"), "x", "y")
    with pytest.raises(InputError) as refusal:
        planned(table, **keys)
    assert said in str(refusal.value)
