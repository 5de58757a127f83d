"""40 GO terms of the leukemia study, as the R packages HDNRA, PEtests, highmean, SHT, highD2pop and
HDtest compute them."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import setsweep
from support import leukemia, slow
from support.needs import ROOT

PEERS = pd.read_csv(ROOT / "tests" / "data" / "leukemia_peers.tsv", sep="\t", index_col=0)
pytestmark = pytest.mark.filterwarnings("ignore::setsweep.SweepWarning")


@cache
def ours(test):
    sets = {key: leukemia.sets()[key] for key in PEERS.index}
    return setsweep.sweep(leukemia.matrix(), leukemia.groups(), sets, test=test).set_index("set")


@pytest.mark.parametrize(
    ("column", "test", "relative", "absolute"),
    [
        ("size", "bs", 0, 0),
        ("cq_leave_out_p", "cq:variance=leave-out", 1e-8, 0),
        ("cq_leave_out_stat", "cq:variance=leave-out", 1e-8, 0),
        ("cq_pooled_p", "cq:variance=pooled", 0, 1e-10),
        ("bs_p", "bs", 0, 1e-10),
        ("sd_p", "sd", 0, 1e-10),
        ("clx_p", "clx", 1e-4, 1e-10),
        ("hn_stat", "hn", 1e-8, 0),
        ("hn_p", "hn", 1e-8, 0),
        ("hotelling_p", "hotelling", 1e-8, 0),
        ("hotelling_unequal_p", "hotelling-unequal", 1e-8, 0),
        ("gct_stat", "gct", 1e-8, 0),
        ("max_t_stat", "max-t:draws=50000", 1e-8, 0),
    ],
)
def test_analytic_values(column, test, relative, absolute):
    expected = PEERS[column].dropna()
    own = {"p": "p_value", "stat": "statistic", "size": "size"}[column.rpartition("_")[2]]
    assert list(ours(test).loc[expected.index, own]) == pytest.approx(
        list(expected), rel=relative, abs=absolute
    )


@pytest.mark.parametrize("name", ["max", "max-t", "max-screened", "max-t-screened"])
def test_monte_carlo_values(name):
    expected = PEERS[f"{name.replace('-', '_')}_p"].dropna()
    found = ours(f"{name}:draws=50000").loc[expected.index, "p_value"]
    middle = (expected + found) / 2
    assert (abs(found - expected) <= 4 * np.sqrt(2 * middle * (1 - middle) / 50_000) + 2e-5).all()


def test_clz_matches_but_where_highmean_drops_a_feature_by_rounding():
    """highmean keeps a feature if (t^2 - 1) + 1 >= level. For the feature that is the level,
    rounding
    can make that false, so its p-value changes with the data's units."""
    is_close = np.isclose(
        ours("clz").loc[PEERS.index, "p_value"], PEERS["clz_p"], rtol=1e-4, atol=1e-10
    )
    assert is_close.sum() >= 31
    for key, expected in PEERS.loc[~is_close, "clz_p"].items():
        values = leukemia.matrix().loc[leukemia.sets()[key]].T
        x, y = (values[leukemia.groups() == group].to_numpy() for group in ("BCR/ABL", "NEG"))
        dropped = slow.clz_p(
            np.array(list(slow.clz_candidates(x, y, counts_own_level=False))), x.shape[1]
        )
        assert np.isclose(dropped, expected, rtol=1e-4, atol=0).any()
