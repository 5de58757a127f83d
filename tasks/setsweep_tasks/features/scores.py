"""Each feature's score, and each set's mean of them beside its noise, for the competitive test.

The matrix is read twice, in blocks. Sums run in the order of the blocks, so no set's result depends
on the others, or on how the work is spread.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from setsweep_tasks.arrays import DEPENDENT, Floats, Ints
from setsweep_tasks.design.samples import Prior
from setsweep_tasks.features.effects import Effects, EffectSummaries
from setsweep_tasks.sets import FlatSets
from setsweep_tasks.spreading import IN_TURN, Spread

# A score levels off at about this many robust standard deviations of the features' t.
_BEND = 2.0
_LEAST_SPREAD = 0.5
_MEDIAN_SIZE = float(special.ndtri(0.75))
_CENTRING_STEPS = 4
_MOST_SUMS = 2**22
_PIECES_A_SLOT = 4

# Gives the effects of the features of the block with this number.
ReadEffects = Callable[[int], Effects]


@dataclass(frozen=True)
class SetScores:
    """Arrays (sets,), in the symbols of `score_sets`. For a set of p among G `features`, let
    f = 1/p - 1/G. Its `shift` is Z = mean score / sqrt(f v), a z-score if features are independent.
    Its `inflation` is R = |mean of w (r - c)|^2 / (d f v), the variance inflation factor that its
    residuals show. `effect_variance` is e = max(var(score) / v - 1, 0), from true effects.
    """

    sizes: Ints
    shift: Floats
    inflation: Floats
    features: int
    dof: int
    effect_variance: float

    def of(self, places: Ints) -> "SetScores":
        return replace(
            self,
            sizes=self.sizes[places],
            shift=self.shift[places],
            inflation=self.inflation[places],
        )


@dataclass(frozen=True)
class _Residuals:
    """The usable features' residuals, read in blocks. Block i has those from `edges[i]` up to
    `edges[i + 1]`, and `weights` has each one's w."""

    read: ReadEffects
    edges: Ints
    weights: Floats

    def span(self, block: int) -> slice:
        return slice(self.edges[block], self.edges[block + 1])


def score_sets(
    read: ReadEffects,
    blocks: Sequence[Ints],
    summaries: EffectSummaries,
    prior: Prior,
    sets: FlatSets,
    spread: Spread = IN_TURN,
) -> SetScores:
    """Each set's mean score, and its variance inflation. `blocks` hold the sorted rows of the
    usable features, which `summaries` describe, and `read` gives each block's effects.

    A feature with the residuals r has the weight w = 1 / sqrt((d s^2 + d0 s0^2) / (d + d0)). Their
    centre is c = sum(w r) / sum(w), and the noise's variance is v = mean |w (r - c)|^2 / d. For
    unequal groups, R is the larger of its pooled and Welch's form.
    """
    weights = prior.posterior(summaries.variance, summaries.dof) ** -0.5
    scores, count, dof = _scores(summaries.estimate, weights), len(weights), summaries.dof
    residuals = _Residuals(read, np.cumsum([0, *map(len, blocks)]), weights)
    centre, noise = _centre_and_noise(residuals, summaries, spread)
    membership, sizes = _membership(sets, np.concatenate(blocks)), sets.sizes
    scale = np.sqrt(sizes * (1 - sizes / count) * noise)
    shares = _pieces(sets, max(spread.slots, math.ceil(len(sets) * len(centre) / _MOST_SUMS)))
    pieces = [membership[places] for places in shares] if len(shares) > 1 else [membership]
    variances = np.empty(len(sets))
    variances[np.concatenate(shares)] = np.concatenate(
        spread.collect(_variances_of_sums, (residuals, centre), pieces)
    )
    excess = max(float(scores.var()) / noise - 1, 0.0)
    return SetScores(sizes, membership @ scores / scale, variances / scale**2, count, dof, excess)


def _pieces(sets: FlatSets, count: int) -> list[Ints]:
    """The sets' places in `count` pieces. Sets with nearby rows go together, to read few blocks."""
    if count == 1:
        return [np.arange(len(sets))]
    order = np.argsort(sets.members[sets.offsets[:-1]], kind="stable")
    return np.array_split(order, min(count, len(sets)))


def _variances_of_sums(shared: tuple[_Residuals, Floats], membership: Any) -> Floats:
    """(sets,) The residual variance of each set's sum of w (r - c): pooled, or Welch's if larger.
    `membership` is sparse, (sets, usable features)."""
    residuals, centre = shared
    sums = np.zeros((membership.shape[0], len(centre)))
    for block, members in _by_block(membership, residuals):
        effects, weights = residuals.read(block), residuals.weights[residuals.span(block), None]
        sums += members @ ((effects.residuals - centre) * weights)
    pooled = np.vecdot(sums, sums) / effects.summaries.dof
    apart = pooled if effects.welch is None else np.vecdot(sums**2, effects.welch)
    return np.asarray(np.maximum(pooled, apart))


def _by_block(membership: Any, residuals: _Residuals) -> Iterator[tuple[int, Any]]:
    """The number of each block that holds any member, with its columns of `membership`."""
    if len(residuals.edges) == 2:
        yield 0, membership
        return
    by_feature = membership.tocsc()
    for block in np.flatnonzero(np.diff(by_feature.indptr[residuals.edges])).tolist():
        yield block, by_feature[:, residuals.span(block)].tocsr()


def _membership(sets: FlatSets, rows: Ints) -> Any:
    """The sparse indicator matrix (sets, usable features), given the usable features' `rows`."""
    if len(rows) == rows[-1] + 1:
        return sets.matrix(len(rows))
    places = np.zeros(rows[-1] + 1, np.int32)
    places[rows] = np.arange(len(rows))
    return sets.renumbered(places).matrix(len(rows))


def _totals(residuals: _Residuals, blocks: Ints) -> list[Floats]:
    """For each block, the sums over its features of w r and of w^2 r: (2, n)."""
    totals = []
    for block in blocks.tolist():
        weights = residuals.weights[residuals.span(block), None]
        weighted = residuals.read(block).residuals * weights
        totals.append(np.stack([weighted.sum(axis=0), (weighted * weights).sum(axis=0)]))
    return totals


def _centre_and_noise(
    residuals: _Residuals, summaries: EffectSummaries, spread: Spread
) -> tuple[Floats, float]:
    """The residuals' centre c (n,) and their variance v about it, as in `score_sets`."""
    count, weights = len(residuals.edges) - 1, residuals.weights
    pieces = np.array_split(np.arange(count), min(count, _PIECES_A_SLOT * spread.slots))
    each = itertools.chain.from_iterable(spread.collect(_totals, residuals, pieces))
    (weighted, twice_weighted), squares = sum(each, np.zeros((2, 1))), weights**2
    centre = weighted / weights.sum()
    removed = 2 * np.vecdot(twice_weighted, centre) - squares.sum() * np.vecdot(centre, centre)
    noise = (squares * summaries.variance).mean() - removed / (summaries.dof * len(weights))
    return centre, max(float(noise), DEPENDENT)


def _scores(estimates: Floats, weights: Floats) -> Floats:
    """(features,) Bounded scores: t / sqrt(t^2 + b^2) for t = w (y_0 - m), centred, and divided by
    their mean slope in t. m is a robust centre of the estimates, and b twice the spread of t.

    The bound keeps a few huge effects from swelling the effects' variance, and the division keeps
    the noise in the units of w r. The scores sum to about 0 at m. Without m, a shift of all
    features, as from normalisation, would look like an enrichment of the well-measured ones.
    """
    middle = np.median(estimates)
    spread = float(np.median(np.abs(estimates - middle) * weights)) / _MEDIAN_SIZE
    bend = _BEND * max(spread, _LEAST_SPREAD)
    for _ in range(_CENTRING_STEPS):
        pull = weights / np.hypot((estimates - middle) * weights, bend)
        middle = (pull * estimates).sum() / pull.sum()
    t = (estimates - middle) * weights
    length = np.hypot(t, bend)
    scores = t / length / (bend**2 / length**3).mean()
    return np.asarray(scores - scores.mean())
