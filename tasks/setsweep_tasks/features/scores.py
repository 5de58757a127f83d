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
    """Each set's size p, and for f = 1/p - 1/G its Z = mean score / sqrt(f v) and its
    R = |mean of w (r - c)|^2 / (d f v), which is near 1 for independent features.

    `effect_variance` is e = max(var(score) / v - 1, 0), over all G = `features`.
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
    """Those of the usable features, a block at a time. `edges` count features, and not rows."""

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
    """`blocks` hold the sorted rows of the usable features, which `summaries` describe.

    A feature with the residuals r has the weight w = 1 / sqrt((d s^2 + d0 s0^2) / (d + d0)). Their
    centre is c = sum(w r) / sum(w), and the noise's variance is v = mean |w (r - c)|^2 / d. For
    unequal groups, R is the larger of its pooled and Welch's form.
    """
    weights = prior.posterior(summaries.variance, summaries.dof) ** -0.5
    scores, count, dof = _scores(summaries.contrast, weights), len(weights), summaries.dof
    residuals = _Residuals(read, np.cumsum([0, *map(len, blocks)]), weights)
    centre, noise = _centre_and_noise(residuals, summaries, spread)
    membership, sizes = _membership(sets, np.concatenate(blocks)), sets.sizes
    scale = np.sqrt(sizes * (1 - sizes / count) * noise)
    shares = _shares(sets, max(spread.slots, math.ceil(len(sets) * len(centre) / _MOST_SUMS)))
    pieces = [membership[own] for own in shares] if len(shares) > 1 else [membership]
    variances = np.empty(len(sets))
    variances[np.concatenate(shares)] = np.concatenate(
        spread.collect(_variances_of_sums, (residuals, centre), pieces)
    )
    excess = max(float(scores.var()) / noise - 1, 0.0)
    return SetScores(sizes, membership @ scores / scale, variances / scale**2, count, dof, excess)


def _shares(sets: FlatSets, count: int) -> list[Ints]:
    """The sets' places, with neighbours in the matrix together, so that few blocks are read."""
    if count == 1:
        return [np.arange(len(sets))]
    order = np.argsort(sets.members[sets.offsets[:-1]], kind="stable")
    return np.array_split(order, min(count, len(sets)))


def _variances_of_sums(shared: tuple[_Residuals, Floats], membership: Any) -> Floats:
    """For each set, of the sum of w (r - c)."""
    residuals, centre = shared
    sums = np.zeros((membership.shape[0], len(centre)))
    for block, own in _by_block(membership, residuals):
        effects, weights = residuals.read(block), residuals.weights[residuals.span(block), None]
        sums += own @ ((effects.residuals - centre) * weights)
    pooled = np.vecdot(sums, sums) / effects.summaries.dof
    apart = pooled if effects.welch is None else np.vecdot(sums**2, effects.welch)
    return np.asarray(np.maximum(pooled, apart))


def _by_block(membership: Any, residuals: _Residuals) -> Iterator[tuple[int, Any]]:
    """The blocks that hold any member, each with its columns."""
    if len(residuals.edges) == 2:
        yield 0, membership
        return
    by_feature = membership.tocsc()
    for block in np.flatnonzero(np.diff(by_feature.indptr[residuals.edges])).tolist():
        yield block, by_feature[:, residuals.span(block)].tocsr()


def _membership(sets: FlatSets, rows: Ints) -> Any:
    """Sets by usable features."""
    if len(rows) == rows[-1] + 1:
        return sets.matrix(len(rows))
    places = np.zeros(rows[-1] + 1, np.int32)
    places[rows] = np.arange(len(rows))
    return sets.renumbered(places).matrix(len(rows))


def _totals(residuals: _Residuals, blocks: Ints) -> list[Floats]:
    """For each block, the sums of w r and of w^2 r."""
    totals = []
    for block in blocks.tolist():
        weights = residuals.weights[residuals.span(block), None]
        weighted = residuals.read(block).residuals * weights
        totals.append(np.stack([weighted.sum(axis=0), (weighted * weights).sum(axis=0)]))
    return totals


def _centre_and_noise(
    residuals: _Residuals, summaries: EffectSummaries, spread: Spread
) -> tuple[Floats, float]:
    count, weights = len(residuals.edges) - 1, residuals.weights
    pieces = np.array_split(np.arange(count), min(count, _PIECES_A_SLOT * spread.slots))
    each = itertools.chain.from_iterable(spread.collect(_totals, residuals, pieces))
    totals, squares = sum(each, np.zeros(())), weights**2
    centre = totals[0] / weights.sum()
    removed = 2 * np.vecdot(totals[1], centre) - squares.sum() * np.vecdot(centre, centre)
    noise = (squares * summaries.variance).mean() - removed / (summaries.dof * len(weights))
    return centre, max(float(noise), DEPENDENT)


def _scores(contrast: Floats, weights: Floats) -> Floats:
    """t / sqrt(t^2 + b^2) for t = w (y_0 - m), centred, and divided by its mean slope in t.

    The bound keeps a few huge effects from swelling the effects' variance, and the division keeps
    the noise in the units of w r. The scores sum to about 0 at m. Without m, a shift of all
    features, as from normalisation, would look like an enrichment of the well-measured ones.
    """
    middle = np.median(contrast)
    spread = float(np.median(np.abs(contrast - middle) * weights)) / _MEDIAN_SIZE
    bend = _BEND * max(spread, _LEAST_SPREAD)
    for _ in range(_CENTRING_STEPS):
        pull = weights / np.hypot((contrast - middle) * weights, bend)
        middle = (pull * contrast).sum() / pull.sum()
    t = (contrast - middle) * weights
    length = np.hypot(t, bend)
    scores = t / length / (bend**2 / length**3).mean()
    return np.asarray(scores - scores.mean())
