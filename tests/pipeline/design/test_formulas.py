"""A formula fits what R's `lm` fits, or is refused."""

import subprocess

import numpy as np
import pandas as pd
import pytest
from statsmodels.formula.api import ols

import setsweep
from setsweep.errors import InputError
from support import needs
from support.models import planned, set_p

pytestmark = pytest.mark.filterwarnings("ignore::setsweep.SweepWarning")
EQUAL = "omnibus:weights=equal"


@pytest.fixture
def table():
    generator, n = np.random.default_rng(0), 90
    return pd.DataFrame(
        {
            "g": generator.choice(["u", "v"], n),
            "a": generator.choice(["p", "q"], n),
            "b": generator.choice(["r", "s", "t"], n),
            "batch": generator.choice([1, 2, 3], n),
            "x": generator.normal(3, 1, n).round(2),
            "z": generator.normal(5, 1, n).round(2),
            "y": generator.normal(size=n),
        }
    )


def p_of(table, **keys):
    (contrast,), _ = planned(table, **keys)
    return set_p(table["y"].to_numpy()[None], contrast, [np.arange(1)], EQUAL)[0]


def expression(generator, depth):
    if not depth or generator.random() < 0.25:
        return generator.choice([*"abxzabxz", "poly(x, 2)", "log(z)", "factor(batch)"])
    operator = generator.choice(["+", "+", ":", ":", "*", "/", "%in%"])
    text = f"{expression(generator, depth - 1)} {operator} {expression(generator, depth - 1)}"
    return generator.choice([text, f"({text})", f"({text})^2"], p=[0.55, 0.4, 0.05])


def test_generated_formulas_give_the_p_value_of_lm(table):
    generator = np.random.default_rng(1)
    formulas = [
        f"~ {generator.choice(['', '', '0 + '])}g + {expression(generator, 2)}"
        + generator.choice(["", "", " - a:b", " - x", " - a"])
        for _ in range(300)
    ]
    table.to_csv("t.csv")
    script = 't <- read.csv("t.csv")\n' + "".join(
        f'cat(anova(update(lm(y {f}, t), ~ . - g + 1), lm(y {f}, t))[2, 6], "\\n")\n'
        for f in formulas
    )
    said = subprocess.check_output([needs.program("Rscript"), "-"], input=script, text=True)
    fitted = 0
    for formula, expected in zip(formulas, map(float, said.split()), strict=True):
        try:
            found = p_of(table, design=formula, term="g")
        except InputError:
            continue
        assert found == pytest.approx(expected, rel=1e-5), formula
        fitted += 1
    assert fitted > 200


@pytest.mark.parametrize(
    ("keys", "formula"),
    [
        ({"design": "~ g + x %in% a"}, "g + x:a"),
        ({"design": "~ g + b + x %in% b"}, "g + b + x:b"),
        ({"design": "~ g * batch - G:batch"}, "g + batch"),
        ({"design": "~ g * factor(batch) - g:C(batch)"}, "g + C(batch)"),
        ({"design": "~ 0 + g + x"}, "g + x"),
        ({"design": "~ g + log(z)", "covariate": "z"}, "g + np.log(z) + z"),
        ({"design": "~ g + factor(batch)", "covariate": "batch:factor"}, "g + C(batch)"),
        ({"design": "~ g", "covariate": ["batch", "batch:factor"]}, "g + C(batch)"),
    ],
)
def test_what_was_typed_is_fitted(table, keys, formula):
    expected = ols(f"y ~ {formula}", table).fit().pvalues["g[T.v]"]
    assert p_of(table, term="g", **keys) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"design": "~ g + batch", "covariate": "batch:factor"}, "write factor(batch)"),
        ({"design": "~ g * batch - g:bacth"}, "Did you mean 'batch'"),
        ({"design": "~ g + x %in% (a + b)"}, "Write b %in% a as a:b"),
        ({"design": "~ g + a:spline(x)"}, "without all lower-order terms"),
        ({"design": "~ g + a:x + a:z + a:x:z"}, "without all lower-order terms"),
        ({"design": "~ g + x:z + x:b"}, "without all lower-order terms"),
        ({"design": "~ 0 + x", "term": "x"}, "has no intercept"),
        ({"design": "~ x + x:a - 1", "term": "x"}, "has no intercept"),
        ({"design": "~ g + batch", "term": "batch", "contrast": (2, 3)}, "write factor(batch)"),
    ],
)
def test_or_it_is_refused(table, keys, said):
    with pytest.raises(InputError) as refusal:
        planned(table, **{"term": "g"} | keys)
    assert said in str(refusal.value)


def test_a_term_beside_a_product_of_numbers_is_said_to_be_at_their_zero(table):
    (contrast,), _ = planned(table, design="~ g + g:x:z", term="g")
    assert "at zero of x and z" in contrast.wording.question


@pytest.mark.parametrize(
    ("design", "formula"),
    [
        ("~ g + a/x", "g + x"),
        ("~ g + a:x", "g + x"),
        ("~ g + a:b:z", "g + b:z"),
        ("~ g + dose:x", "g"),
    ],
)
def test_a_constant_factor_takes_only_itself_out_of_a_term(table, design, formula):
    table = table.assign(site=np.repeat(["here", "there"], 45), dose=np.r_[np.zeros(45), 1:46])
    table.loc[:44, "a"] = "p"
    found = setsweep.sweep(
        table[["y"]].T.to_numpy(),
        table,
        design=design,
        term="g",
        within="site",
        test=EQUAL,
        min_size=1,
    ).set_index("contrast")
    expected = ols(f"y ~ {formula}", table[:45]).fit().pvalues["g[T.v]"]
    assert found.loc["g in here", "p_value"] == pytest.approx(expected)
