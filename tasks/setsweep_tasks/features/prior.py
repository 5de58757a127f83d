"""A prior for the features' variances, and each feature's moderated t (Smyth, 2004).

A feature's effects are its estimate y_0 and d residuals, whose mean square is s^2.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from setsweep_tasks.arrays import Floats
from setsweep_tasks.design.samples import Prior
from setsweep_tasks.features.effects import EffectSummaries
from setsweep_tasks.nulls import tails
from setsweep_tasks.nulls.roots import root_between

_FEWEST_FEATURES = 50
_FEATURES_A_PIECE = 200
_MOST_PIECES = 8
_TREND_STEPS = 3
_TREND_CLIP = 0.01
# Low variances are mostly ties and rounding. High ones are what a test must allow for, so few go.
_LOW_CLIP, _HIGH_CLIP = 0.05, 0.005
_LEAST_CLIPPED = 2
# More degrees of freedom than this are as good as infinitely many, and keep every formula finite.
_DOF_RANGE = (0.1, 1e6)
# One residual a feature cannot show that the variances are all alike.
_MOST_DOF_FROM_ONE = 10
# Real variances have a heavier upper tail than the prior. With all of d0, the deep p-values of
# three samples a group are too small; with half of it they hold. With fewer residuals still, only
# the plain t-test holds.
_TRUSTED_SHARE, _LEAST_DOF_TO_TRUST = 0.5, 3
_DOF_FOR_FULL_TRUST = 4
# The chance that data which follow the prior have any feature that is taken for an outlier.
_OUTLIER_LEVEL = 1e-3
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(32)


@dataclass(frozen=True)
class ModeratedT:
    t: Floats
    dof: float

    @property
    def log_p(self) -> Floats:
        """Two-sided; NaN where `t` is."""
        log_p = tails.fisher(np.nan_to_num(self.t) ** 2, 1, self.dof)
        return np.where(np.isnan(self.t), np.nan, log_p)

    def small_p(self, alpha: float) -> Floats:
        """The p-values, with 1 for most that are above `alpha`, where Simes' test needs none."""
        is_small = np.abs(self.t) >= 0.99 * tails.t_with_log_p(np.log([alpha]), self.dof)
        p = np.where(np.isnan(self.t), np.nan, 1.0)
        p[is_small] = np.exp(ModeratedT(self.t[is_small], self.dof).log_p)
        return p


class _Moments(NamedTuple):
    mean: float
    variance: float


def fit_prior(features: EffectSummaries, averages: Floats | None, *, robust: bool = True) -> Prior:
    """Fit s^2 = s0^2 F(d, d0), by the mean and variance of log s^2 about its trend in `averages`.

    `averages` (features,) must be independent of y_0 under the null.

    If `robust`, the moments are those of the values winsorised at 5% and 99.5%, in the data and in
    the F distribution alike, and a feature far in that distribution's upper tail is an outlier
    (compare Phipson and others, 2016). Without that and `averages`, this is limma's `eBayes`.
    """
    count, dof = len(features.variance), features.dof
    if count < _FEWEST_FEATURES:
        return Prior(0.0, features.variance)
    logs = np.log(features.variance)
    trend = np.zeros(count) if averages is None else _trend(logs, averages, robust)
    rest = logs - trend
    shares = (_LOW_CLIP, 1 - max(_HIGH_CLIP, _LEAST_CLIPPED / (count - 1)))
    if robust:
        rest = np.clip(rest, *_quantiles(rest, shares))
    spread = rest.var(ddof=1)

    def expected(log_prior_dof: float) -> _Moments:
        if robust:
            return _winsorised_log_f(dof, np.exp(log_prior_dof), *shares)
        return _log_f(dof, np.exp(log_prior_dof))

    least, most = np.log([_DOF_RANGE[0], _DOF_RANGE[1] if dof > 1 else _MOST_DOF_FROM_ONE])
    if spread >= expected(least).variance:
        return Prior(0.0, features.variance)
    if spread > expected(most).variance:
        most = root_between(lambda guess: expected(guess).variance - spread, least, most)
    prior_dof = float(np.exp(most))
    prior_variance = np.exp(trend + rest.mean() - expected(most).mean)
    limit = special.fdtri(dof, prior_dof, 1 - _OUTLIER_LEVEL / count) if robust else np.inf
    return Prior(prior_dof, np.where(features.variance > limit * prior_variance, 0, prior_variance))


def trust_for_sets(dof: int) -> float:
    """The share of d0 that tests of sets use, given d residual degrees of freedom. They decide less
    deep in the tail than the bound does, and hold their level with all of d0 from d = 4."""
    return min(dof / _DOF_FOR_FULL_TRUST, 1.0)


def moderated_t(
    features: EffectSummaries,
    prior: Prior,
    trust: float | None = None,
    filled: Floats | None = None,
) -> ModeratedT:
    """t = y_0 / sqrt((d s^2 + k s0^2) / (d + k)) on d + k degrees of freedom, k = `trust` d0.

    By default `trust` is 1/2, or 0 for d < 3. With 1 and equal groups, this is limma's t.

    For unequal groups, let r be the features' mean ratio of Welch's variance to s^2, or 1 if that
    is more. Then s0^2 becomes r s0^2, and s^2 the larger of r s^2 and Welch's variance.

    A variance outlier has k = 0. Its t is the one with that p-value on the others' d + k. So it is
    for a feature with a share of `filled` values, which loses that share of d.
    """
    if trust is None:
        trust = _TRUSTED_SHARE if features.dof >= _LEAST_DOF_TO_TRUST else 0.0
    inflation = max(float((features.welch_variance / features.variance).mean()), 1.0)
    variance = np.maximum(inflation * features.variance, features.welch_variance)
    trusted = Prior(trust * prior.dof, inflation * prior.variance)
    t = features.estimate / np.sqrt(trusted.posterior(variance, features.dof))
    dof, shares = features.dof + trusted.dof, np.zeros(len(t)) if filled is None else filled
    own_dof = features.dof * (1 - shares) + trusted.dof * ~prior.is_outlier
    others = prior.is_outlier | (shares > 0)
    log_p = tails.fisher(t[others] ** 2, 1, own_dof[others])
    t[others] = np.copysign(tails.t_with_log_p(log_p, dof), t[others])
    return ModeratedT(t, dof)


def _log_f(dof: float, prior_dof: float) -> _Moments:
    """The mean and variance of log F(d, d0)."""
    halves = np.array([dof, prior_dof]) / 2
    top, bottom = special.digamma(halves) - np.log(halves)
    return _Moments(float(top - bottom), float(special.polygamma(1, halves).sum()))


def _winsorised_log_f(dof: float, prior_dof: float, low: float, high: float) -> _Moments:
    """The mean and variance of log F(d, d0), winsorised at its quantiles `low` and `high`. The
    quadrature runs over the logit of the quantile, in which the integrand is smooth."""
    start, end = special.logit([low, high])
    shares = special.expit(start + (end - start) * (_NODES + 1) / 2)
    weights = np.r_[low, _NODE_WEIGHTS * (end - start) / 2 * shares * (1 - shares), 1 - high]
    logs = np.log(special.fdtri(dof, prior_dof, np.r_[low, shares, high]))
    mean = weights @ logs
    return _Moments(float(mean), float(weights @ (logs - mean) ** 2))


def _quantiles(
    values: Floats,
    shares: Sequence[float] | Floats,
    method: Literal["linear", "nearest"] = "linear",
) -> Floats:
    """NumPy's vectorised sort is faster than the partitions that it would make of unsorted ones."""
    return np.asarray(np.quantile(np.sort(values), shares, method=method))


def _trend(values: Floats, averages: Floats, robust: bool) -> Floats:
    """(features,) The fitted values of a linear spline in `averages`, with knots at quantiles and
    flat beyond the outer ones. If `robust`, it is fitted a few times to winsorised residuals."""
    pieces = min(len(values) // _FEATURES_A_PIECE, _MOST_PIECES)
    # Knots at features, not between them, so that each has data however the averages are tied.
    shares = np.linspace(_TREND_CLIP, 1 - _TREND_CLIP, pieces + 1)
    knots = np.unique(_quantiles(averages, shares, "nearest"))
    count = len(knots)
    if count < 2:
        return np.zeros(len(values))
    places = np.interp(averages, knots, np.arange(count))
    left = np.minimum(places.astype(int), count - 2)
    to_right = places - left
    to_left = 1 - to_right

    def totals(at_left: Floats, at_right: Floats) -> Floats:
        return np.add(np.bincount(left, at_left, count), np.bincount(left + 1, at_right, count))

    beside = np.bincount(left, to_left * to_right, count - 1)
    gram = np.diag(totals(to_left**2, to_right**2)) + np.diag(beside, 1) + np.diag(beside, -1)
    fitted: Floats = np.zeros(len(values))
    for _ in range(_TREND_STEPS if robust else 1):
        rest = values - fitted
        if robust:
            rest = np.clip(rest, *_quantiles(rest, [_TREND_CLIP, 1 - _TREND_CLIP]))
        heights = np.linalg.solve(gram, totals(to_left * rest, to_right * rest))
        fitted = fitted + to_left * heights[left] + to_right * heights[left + 1]
    return fitted
