"""Hyodo and Nishiyama's joint test of means and covariances, its covariance half, and the
comparator that they build from the two halves."""

from collections.abc import Mapping

import numpy as np

from setsweep_tasks.arrays import Floats
from setsweep_tasks.engines.kinds import FromTraces
from setsweep_tasks.engines.method import LIBERAL, always, method
from setsweep_tasks.engines.traces import Traces
from setsweep_tasks.methods.cq import chen_qin_z
from setsweep_tasks.methods.shared.citations import HYODO
from setsweep_tasks.nulls import tails
from setsweep_tasks.outcome import Scores

_BOTH_GROUPS = {"one_sample": False, "keeps_groups_apart": always, "caveat": LIBERAL}


def _mean_z(traces: Traces) -> Floats:
    variance = sum(2 * group.unbiased_square / group.n**2 for group in traces.each)
    variance += 4 * traces.product / (traces.groups.n1 * traces.groups.n2)
    return np.asarray(traces.unbiased_distance / np.sqrt(variance))


def _covariance_z(traces: Traces) -> Floats:
    traces.groups.require(4)
    squares = [(group.unbiased_square, group.n) for group in traces.each]
    distance = sum(square for square, _ in squares) - 2 * traces.product
    variance = sum(4 * (square / n) ** 2 for square, n in squares)
    variance += 8 * traces.product**2 / (traces.groups.n1 * traces.groups.n2)
    return np.asarray(distance / np.sqrt(variance))


def _with_halves(statistic: Floats, log_p: Floats, mean: Floats, covariance: Floats) -> Scores:
    return Scores(statistic, log_p, {"mean_z": mean, "covariance_z": covariance})


def closed_test(columns: Mapping[str, float], level: float) -> str:
    """Step 2 of section 3.2.1: which half is rejected at the level that the set passed."""
    mean, covariance = tails.normal([columns["mean_z"], columns["covariance_z"]]) <= np.log(level)
    return ("neither", "mean", "covariance", "both")[int(mean) + 2 * int(covariance)]


@method(
    "hn",
    FromTraces,
    summary="means and covariances together, with a verdict on which differ",
    citation=HYODO,
    verdict=closed_test,
    **_BOTH_GROUPS,
)
def hn(traces: Traces) -> Scores:
    """**Hypothesis.** The means are equal and the covariances are equal.

    **Formula.** T = `mean_z` + `covariance_z`, the unbiased estimates of |mu1 - mu2|^2 and of
    |Sigma1 - Sigma2|^2, each over its standard error under the null. T / sqrt(2) is standard
    normal. For a significant set, `verdict` is the closed test of section 3.2.1: `mean`,
    `covariance`, `both`, or `neither` if only their sum is large. It runs at the level at which the
    set was rejected.

    **Assumptions.** Many features, no dominant direction, and 4 samples in each group.

    **Departures.** For Golub's data the paper prints 50.2 and 4.3; they are 450.2 and 38.5.
    """
    covariance, mean = _covariance_z(traces), _mean_z(traces)
    total = mean + covariance
    return _with_halves(total, tails.normal(total / np.sqrt(2)), mean, covariance)


@method(
    "lc",
    FromTraces,
    summary="covariances only",
    citation="Li and Chen (2012), Two sample tests for high-dimensional covariance matrices, "
    "Annals of Statistics",
    **_BOTH_GROUPS,
)
def lc(traces: Traces) -> Scores:
    """**Hypothesis.** The covariances are equal; the means may differ.

    **Formula.** The covariance half of `hn`: (A1 + A2 - 2 tr(S1 S2)) over the root of
    4 A1^2 / n1^2 + 4 A2^2 / n2^2 + 8 tr(S1 S2)^2 / (n1 n2), against the normal, where A_g is the
    unbiased estimate of tr(Sigma_g^2).

    **Assumptions.** As for `hn`. The columns `effect` and `top_features` describe means, and so do
    not explain this test.
    """
    z = _covariance_z(traces)
    return Scores(z, tails.normal(z))


@method(
    "cq-lc", FromTraces, summary="cq and lc joined by Bonferroni", citation=HYODO, **_BOTH_GROUPS
)
def cq_lc(traces: Traces) -> Scores:
    """**Hypothesis.** The means are equal and the covariances are equal.

    **Formula.** The statistic is the larger of `cq` and `lc`, and the p-value is twice its normal
    tail. The paper calls this comparator BF.

    **Assumptions.** As for `hn`.
    """
    covariance, mean = _covariance_z(traces), chen_qin_z(traces, "unbiased")
    larger = np.maximum(mean, covariance)
    return _with_halves(larger, tails.normal(larger) + np.log(2), mean, covariance)
