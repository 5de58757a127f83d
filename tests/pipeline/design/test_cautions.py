"""Designs and values that are valid input, but would mislead without a word."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols

import setsweep
from setsweep.errors import InputError
from support.cells import SETS, cells


def swept(table, values=None, sets=None, **keys):
    """The results, and all warnings as one text."""
    if values is None:
        values = np.random.default_rng(0).normal(size=(60, len(table)))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", setsweep.SweepWarning)
        found = setsweep.sweep(values, table, sets, threads=1, **keys)
    return found, " ".join(str(each.message) for each in caught)


def two_groups(n=12, **columns):
    return pd.DataFrame({"group": np.repeat(["a", "b"], n // 2)} | columns)


def test_naming_subjects_does_not_change_which_mean_is_tested():
    table = pd.DataFrame({"site": ["A"] * 34 + ["B"] * 6, "donor": [f"d{n}" for n in range(40)]})
    is_b = (table["site"] == "B").to_numpy(float)
    y = np.random.default_rng(0).normal(size=40) + 3 * (is_b - is_b.mean())
    fit = ols("y ~ center(is_b)", {"y": y, "is_b": is_b}).fit()
    keys = {"one_sample": True, "covariate": "site", "test": "hotelling", "min_size": 1}
    found, _ = swept(table, y[None], subject="donor", **keys)
    assert found["p_value"][0] == pytest.approx(fit.pvalues["Intercept"])
    assert found["mean_difference"][0] == pytest.approx(y.mean())


def partly_paired():
    donors = [f"p{n}" for n in [*range(16), *range(10), *range(16, 22)]]
    return two_groups(32, donor=donors)


@pytest.mark.parametrize("test", ["hotelling", "sh", "simes", "omnibus:weights=equal"])
def test_a_pooled_test_refuses_a_term_both_within_and_between_subjects(test):
    with pytest.raises(InputError, match="Use omnibus, or add --null permutation"):
        swept(partly_paired(), subject="donor", test=test)


@pytest.mark.parametrize("keys", [{}, {"test": "simes", "null": "permutation", "permutations": 99}])
def test_the_remedies_hold_the_level(keys):
    values = np.random.default_rng(1).normal(size=(10_000, 32))
    sets = {n: range(10 * n, 10 * n + 10) for n in range(1000)}
    found, _ = swept(partly_paired(), values, sets, subject="donor", **keys)
    assert 0.02 < (found["p_value"] <= 0.05).mean() < 0.065


@pytest.mark.parametrize("pairs", [[1, 2, 3, 4, 5, 6] * 2, [101.0, 102, 103, 104, 105, 106] * 2])
@pytest.mark.parametrize(
    "keys", [{"design": "~ pair + group", "term": "group"}, {"covariate": "pair"}]
)
def test_numbered_pairs_are_said_to_be_a_slope(pairs, keys):
    assert "fitted as a slope" in swept(two_groups(pair=pairs), **keys)[1]
    ages = [23, 61, 45, 45, 38, 70, 52, 29, 33, 61, 48, 57]
    assert "slope" not in swept(two_groups(pair=ages), **keys)[1]


@pytest.mark.parametrize("keys", [{}, {"design": "~ group"}])
@pytest.mark.parametrize(
    ("column", "values", "said"),
    [
        ("batch", [1] * 6 + [2] * 6, "'batch' is the same as the groups"),
        ("seq_run", list("xxxxxxyyyzzz"), "'seq_run' separates the groups"),
        ("batch", [1, 2] * 6, None),
        ("Run", list("abcdefghijkl"), None),
        ("condition", ["ill"] * 6 + ["well"] * 6, None),
    ],
)
def test_a_batch_that_is_the_groups_is_warned_of(column, values, said, keys):
    _, warned = swept(two_groups(**{column: values}), **keys)
    assert said in warned if said else not warned


@pytest.mark.parametrize(
    "keys", [{"covariate": "batch"}, {"design": "~ group + batch", "term": "group"}]
)
def test_the_cost_of_dropping_a_confounder_is_said(keys):
    with pytest.raises(InputError, match="will be reported as that of group"):
        swept(two_groups(batch=list("xxxxxxyyyyyy")), **keys)


@pytest.mark.parametrize(
    ("keys", "is_warned"),
    [
        ({}, True),
        ({"covariate": "type"}, True),
        ({"group": "type"}, True),
        ({"outcome": "age"}, True),
        ({"subject": "library"}, False),
        ({"within": "type"}, False),
        ({"group": "type", "pair": "library"}, False),
    ],
)
def test_several_sums_of_one_sample_are_warned_of_whatever_its_name(keys, is_warned):
    data = cells()
    data.obs = data.obs.rename(columns={"sample": "library"})
    _, warned = swept(None, data, SETS, sum_by=["library", "type"], transform="counts", **keys)
    assert ("--subject library" in warned, "independent" in warned) == (is_warned, is_warned)


def test_so_are_repeats_in_a_table():
    table = two_groups(18, origin=np.repeat(list("uvwxyz"), 3), tissue=list("pqr") * 6)
    assert "--subject origin" in swept(table)[1]
    assert not swept(table, subject="origin", moderate=True)[1]


@pytest.mark.parametrize("keys", [{}, {"design": "~ group"}, {"pair": "who"}])
def test_a_shift_of_nearly_all_features_is_warned_of(keys):
    table, values = (
        two_groups(who=list("uvwxyz") * 2),
        np.random.default_rng(0).normal(size=(200, 12)),
    )
    values[:60, :6] += 2
    assert "normalise" not in swept(table, values, **keys)[1]
    values[:, :6] += 1
    assert "normalise" in swept(table, values, **keys)[1]


@pytest.mark.parametrize("keys", [{}, {"design": "~ group"}, {"pair": "who"}])
def test_features_of_one_group_only_are_counted_and_named(keys):
    table = two_groups(who=list("uvwxyz") * 2).sample(frac=1, random_state=0).rename(str)
    values = np.random.default_rng(0).normal(size=(60, 12))
    values = pd.DataFrame(values, [f"P{n}" for n in range(60)], table.index)
    values.loc[["P3", "P4"], table["group"] == "a"] = np.nan
    values.loc["P5", table["group"] == "b"] = -np.inf
    values.iloc[9, 0] = values.iloc[10] = np.nan
    _, warned = swept(table, values, **keys)
    assert "3 features measured in all samples of one group" in warned
    assert "('P3', 'P4', 'P5')" in warned
    assert "2 features with missing" in warned


def with_a_wild_value(sizes):
    values = np.random.default_rng(0).normal(size=(3000, sum(sizes)))
    values[3, 2] += 30
    # And a true difference in a feature that is as noisy.
    values[13] = 10 * values[13] + np.repeat([60, 0], sizes)
    return pd.DataFrame({"group": np.repeat(["a", "b"], sizes)}), values


@pytest.mark.parametrize("test", ["omnibus", "simes"])
@pytest.mark.parametrize("sizes", [(3, 3), (7, 7)])
def test_a_variance_outlier_gets_the_ordinary_t_test(sizes, test):
    table, values = with_a_wild_value(sizes)
    sets = {"wild": [3], "noisy": [13], "around": range(10)}
    found, _ = swept(
        table, values, sets, moderate=True, min_size=1, test=test, out="out", export="features"
    )
    found, features = found.set_index("set"), pd.read_csv("out/features.tsv", sep="\t", index_col=0)
    expected = stats.ttest_ind(*np.split(values[[3, 13]].T, [sizes[0]])).pvalue
    np.testing.assert_allclose(found.loc[["wild", "noisy"], "p_value"], expected, rtol=1e-6)
    np.testing.assert_allclose(features.loc[[3, 13], "p_value"], expected, rtol=1e-4)
    assert found.loc["around", "p_value"] > 0.01
    assert found.loc["around", "differing_at_least"] == 0


def test_sets_of_variance_outliers_hold_the_level():
    values = np.random.default_rng(2).normal(size=(8, 200_000, 8))
    values[:, :800] *= 30
    sets = {n: range(8 * n, 8 * n + 8) for n in range(100)}
    p = np.concatenate([swept(two_groups(8), v, sets, moderate=True)[0]["p_value"] for v in values])
    assert 0.02 < (p <= 0.05).mean() < 0.075
    assert p.min() > 1e-5
