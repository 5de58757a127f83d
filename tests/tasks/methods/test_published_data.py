"""The papers' figures on real studies."""

from functools import cache

import pandas as pd
import pytest

from setsweep import stats
from support.needs import shared


@cache
def groups_of(study):
    folder = shared(study)
    values = pd.read_csv(folder / "expression.tsv.gz", sep="\t", index_col=0).T
    labels = pd.read_csv(folder / "samples.tsv", sep="\t", index_col=0, dtype=str)["group"]
    return {name: values.loc[own.index].to_numpy() for name, own in labels.groupby(labels)}


def test_golub():
    result = stats.hn(*groups_of("golub").values())
    assert result.statistic == pytest.approx(48.6, abs=0.05)
    assert result.details["mean_z"] == pytest.approx(38.5, abs=0.05)
    assert result.details["covariance_z"] == pytest.approx(23758.9 / 2340.4, rel=1e-3)
    assert result.details["verdict"] == "both"


@pytest.mark.parametrize(
    ("pair", "expected"),
    {
        "EWS-BL": 25.51,
        "EWS-NB": 28.40,
        "EWS-RMS": 15.89,
        "BL-NB": 17.67,
        "BL-RMS": 30.20,
        "NB-RMS": 24.35,
    }.items(),
)
def test_hyodo_and_nishiyamas_table_7(pair, expected):
    x, y = (groups_of("srbct64")[name] for name in pair.split("-"))
    assert stats.hn(x, y).statistic == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    ("pair", "bf", "bs", "cq", "sd"),
    [
        ("NB-RMS", 12.87, 13.27, 13.51, 6.98),
        ("EWS-RMS", 11.75, 14.19, 14.16, 5.63),
        ("BL-NB", 14.50, 11.55, 11.37, 8.07),
        ("BL-EWS", 14.82, 11.91, 12.02, 8.31),
        ("BL-RMS", 18.71, 14.91, 15.12, 11.49),
        ("NB-EWS", 14.38, 11.88, 12.13, 8.24),
    ],
)
def test_he_xu_and_zhous_table_2(pair, bf, bs, cq, sd):
    x, y = (groups_of("srbct")[name] for name in pair.split("-"))
    found = [stats.bf(x, y), stats.bs(x, y), stats.cq(x, y, variance="pooled"), stats.sd(x, y)]
    assert [result.statistic for result in found] == pytest.approx([bf, bs, cq, sd], abs=0.005)
    # The table prints the same values for pb as for bs.
    assert stats.pb(x, y).statistic == pytest.approx(bs, rel=0.01)


def test_colon():
    x, y = groups_of("colon").values()
    assert stats.sd(x, y).pvalue == pytest.approx(0.27, abs=0.005)
    assert stats.simes(x, y).pvalue == pytest.approx(7.42e-5, abs=0.005e-5)
    assert stats.cq(x, y, variance="pooled").pvalue == pytest.approx(1.27e-7, abs=0.005e-7)
    is_first = ~pd.DataFrame(x.T).duplicated().to_numpy()
    assert stats.cq(x[:, is_first], y[:, is_first], variance="pooled").pvalue == pytest.approx(
        1.03e-7, abs=0.005e-7
    )
    assert stats.sh(x, y).pvalue < 0.05  # some of its subsets are singular


def test_calcium():
    x, y = groups_of("calcium").values()
    assert stats.cq(x, y, variance="leave-out").pvalue == pytest.approx(3.18e-16, abs=0.005e-16)
    assert stats.simes(x, y, variance="welch").pvalue == pytest.approx(1.06e-4, abs=0.005e-4)
