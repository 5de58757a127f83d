"""The competitive test: do a set's features move up, or down, more than the other features?

A set's mean score varies by chance for two reasons: its features share noise, and true effects
differ from feature to feature. The test counts both.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from setsweep_tasks.arrays import TINY, Bools, Floats, Ints
from setsweep_tasks.features.scores import SetScores
from setsweep_tasks.nulls import tails
from setsweep_tasks.nulls.roots import root_between

FEWEST_FEATURES = 200
LEAST_DOF = 2
_LARGEST_SHARE = 0.5


# "Sharing" is the variance inflation factor, less 1, that correlation gives a set of 100 features.
# These constants come from nulls of real data. They exceed what real sets show, because a hidden
# factor that happens to follow the tested direction leaves no trace in the residuals.
CAUTIOUS_SHARING = 13.0
_LEAST_SHARING = 3.0
_USUAL_SIZE = 100
_PRIOR_POWER, _SEEN_POWER = 0.3, 0.75
PRIOR_SPREAD = 0.6
_LEAST_SETS, _LEAST_APART = 100, 50

# How often an integral's range is narrowed, the grid that narrows it, and the grid that is summed.
_ZOOMS, _SCOUTS, _NODES = 3, np.linspace(0, 1, 16)[:, None], np.linspace(0, 1, 32)[:, None]
# An integrand counts as nothing once its log is this far below its peak.
_NEGLIGIBLE = 18.0
_SETS_AT_ONCE = 1024
_Sets = Ints | slice
# From logs of V (points, sets) to the integrand's log, for those sets.
_Integrand = Callable[[Floats, _Sets], Floats]


@dataclass(frozen=True)
class Enrichment:
    """Of one collection's sets. `log_p` is two-sided."""

    z: Floats
    log_p: Floats
    sharing: float


def is_minority(sizes: Ints, features: int) -> Bools:
    """A set that holds most of the features is itself the background."""
    return np.asarray(sizes <= _LARGEST_SHARE * features)


def learnt_sharing(collection: SetScores, covered: int) -> float:
    """A lower sharing than the cautious one, if a collection's residuals show little.

    Its distinct sets hold `covered` features between them. The seen sharing a solves
    mean log R = mean log(1 + a (q / 100)^0.75) + E log(chi-square(d) / d), for q = p (1 - p / G).
    The result is 2 a^2, held between 3 and 13: the more correlation the residuals show, the
    more may be hidden along the tested direction. Few sets, or sets that mostly overlap, are too
    little evidence for a lower value, and get 13.
    """
    sizes, half = collection.sizes, collection.dof / 2
    if len(sizes) < _LEAST_SETS or covered < _LEAST_APART * np.median(sizes):
        return CAUTIOUS_SHARING
    growth = _relative_sizes(sizes, collection.features) ** _SEEN_POWER
    seen = (
        np.log(np.maximum(collection.inflation, TINY)).mean() - special.digamma(half) + np.log(half)
    )

    def surplus(sharing: float) -> float:
        return float(np.log1p(np.sqrt(sharing / 2) * growth).mean() - seen)

    if surplus(CAUTIOUS_SHARING) <= 0:
        return CAUTIOUS_SHARING
    if surplus(_LEAST_SHARING) >= 0:
        return _LEAST_SHARING
    return root_between(surplus, _LEAST_SHARING, CAUTIOUS_SHARING)


def enrichment_log_p(sets: SetScores, sharing: float) -> Floats:
    """(sets,) log p, for p = the posterior mean of 2 P(N(0, V + e) > |Z|). V is a set's true
    variance inflation factor, of which R is an estimate; see `SetScores`.

    The prior of log V is normal, with mean log min(p, 1 + sharing (q / 100)^0.3) and standard
    deviation 0.6. The likelihood is that of max(R, 1) = V chi-square(d) / d. Given `sharing`, no
    set's result depends on another set.
    """
    seen, effects = np.maximum(sets.inflation, 1.0), np.full(len(sets.sizes), sets.effect_variance)
    expected = expected_inflation(sets.sizes, sets.features, sharing)
    return posterior_log_p(np.abs(sets.shift), seen, expected, effects, sets.dof)


def expected_inflation(sizes: Floats, features: int, sharing: float | Floats) -> Floats:
    """(sets,) The prior's median of V."""
    usual = 1 + sharing * _relative_sizes(sizes, features) ** _PRIOR_POWER
    return np.asarray(np.minimum(usual, sizes))


def posterior_log_p(
    shift: Floats, seen: Floats, expected: Floats, effect_variance: Floats, dof: int
) -> Floats:
    """`enrichment_log_p`, from arrays (sets,) of |Z|, of R, of the prior's median and of e."""
    columns, log_p = np.array([shift, seen, expected, effect_variance]), np.empty(len(shift))
    for start in range(0, len(shift), _SETS_AT_ONCE):
        batch = slice(start, start + _SETS_AT_ONCE)
        log_p[batch] = _log_p(columns[:, batch], dof)
    return log_p


def signed_z(log_p: Floats, shift: Floats) -> Floats:
    """The normal quantile of a two-sided p-value, positive for a set that moves up."""
    return np.asarray(np.copysign(special.ndtri_exp(log_p - np.log(2)), shift))


def enrichment_of(collection: SetScores, covered: int) -> Enrichment:
    """The test of one collection's distinct sets, which hold `covered` features between them."""
    sharing = learnt_sharing(collection, covered)
    log_p = enrichment_log_p(collection, sharing)
    return Enrichment(signed_z(log_p, collection.shift), log_p, sharing)


def _relative_sizes(sizes: Floats, features: int) -> Floats:
    """q / 100, where q = p (1 - p / G) is a set's size with the finite-population correction."""
    return np.asarray(sizes * (1 - sizes / features) / _USUAL_SIZE)


def _log_p(columns: Floats, dof: int) -> Floats:
    """`posterior_log_p`, by quadrature over log V. Its four arrays come as (4, sets)."""
    shift, seen, expected, effect_variance = columns
    log_seen, log_expected = np.log(seen), np.log(expected)

    def posterior(logs: Floats, sets: _Sets) -> Floats:
        ratio = log_seen[sets] - logs
        misfit = dof * (np.expm1(ratio) - ratio)
        return np.asarray((misfit + ((logs - log_expected[sets]) / PRIOR_SPREAD) ** 2) * -0.5)

    def variance(logs: Floats, sets: _Sets) -> Floats:
        return np.asarray(np.exp(logs) + effect_variance[sets])

    def tail(logs: Floats, sets: _Sets) -> Floats:
        return posterior(logs, sets) + tails.normal(shift[sets] / np.sqrt(variance(logs, sets)))

    def rough_tail(logs: Floats, sets: _Sets) -> Floats:
        return np.asarray(posterior(logs, sets) - shift[sets] ** 2 / 2 / variance(logs, sets))

    margin = PRIOR_SPREAD * np.sqrt(2 * _NEGLIGIBLE)
    low, high = np.minimum(log_seen, log_expected), np.maximum(log_seen, log_expected)
    whole = _log_integral(posterior, posterior, low - margin, high + margin)
    furthest = np.maximum(high, np.log1p(shift**2)) + margin
    beyond = _log_integral(tail, rough_tail, low - margin, furthest)
    return np.asarray(np.minimum(np.log(2) + beyond - whole, 0.0))


def _log_integral(exact: _Integrand, rough: _Integrand, low: Floats, high: Floats) -> Floats:
    """(sets,) The log of the integral of exp(`exact`) from `low` to `high`, which it overwrites.
    The range is first narrowed to where `rough`, a cheap approximation of `exact`, is not
    negligible.

    A deep tail's peak lies far from the posterior's, and with many samples both are narrow.
    """
    moving = np.arange(len(low))
    for _ in range(_ZOOMS):
        width = high[moving] - low[moving]
        heights = rough(low[moving] + width * _SCOUTS, moving)
        matters = heights > heights.max(axis=0) - _NEGLIGIBLE
        before, after = (
            np.maximum(ends.argmax(axis=0) - 1, 0) for ends in (matters, matters[::-1])
        )
        step = width / (len(_SCOUTS) - 1)
        low[moving] += before * step
        high[moving] -= after * step
        moving = moving[before + after > 0]
    heights = exact(low + (high - low) * _NODES, slice(None))
    peak = heights.max(axis=0)
    # Summed along rows, a set's nodes are added in the same order however many sets there are.
    areas = np.ascontiguousarray(np.exp(heights - peak).T).sum(axis=1)
    return np.asarray(peak + np.log(areas * (high - low) / (len(_NODES) - 1)))
