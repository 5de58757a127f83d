"""The weighted residuals of all features, and their sums over sets.

The matrix is read in blocks. Sums run in the order of the blocks, so no set's result depends on the
other sets, or on how the work is spread.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from setsweep_tasks.arrays import DEPENDENT, Floats, Ints
from setsweep_tasks.design.samples import Groups, Prior
from setsweep_tasks.features.bounded import bounded_scores
from setsweep_tasks.features.effects import Effects, EffectSummaries
from setsweep_tasks.kernels.sums import summed
from setsweep_tasks.sets import FlatSets
from setsweep_tasks.spreading import IN_TURN, Spread

_MOST_SUMS = 2**22
_PIECES_A_SLOT = 4


@dataclass(frozen=True)
class EffectBlocks:
    """The usable features of one direction. `rows` has each block's sorted rows of the store,
    `read` gives the effects of the block with that number, and `summaries` are those of all
    blocks."""

    read: Callable[[int], Effects]
    rows: Sequence[Ints]
    summaries: EffectSummaries
    groups: Groups


@dataclass(frozen=True)
class Residuals:
    """A feature with residuals r has the weight w = 1 / sqrt((d s^2 + d0 s0^2) / (d + d0)). Their
    `centre` (n,) is c = sum(w r) / sum(w), and their `variance` is v = mean |w (r - c)|^2 / d."""

    blocks: EffectBlocks
    weights: Floats
    prior_dof: float
    centre: Floats
    variance: float

    @classmethod
    def of(cls, blocks: EffectBlocks, prior: Prior, spread: Spread = IN_TURN) -> "Residuals":
        variances, dof = blocks.summaries.variance, blocks.summaries.dof
        weights = prior.posterior(variances, dof) ** -0.5
        uncentred = cls(blocks, weights, prior.dof, np.zeros(1), 0.0)
        (weighted, twice_weighted), squares = uncentred.total(_totals, spread), weights**2
        centre = weighted / weights.sum()
        removed = 2 * np.vecdot(twice_weighted, centre) - squares.sum() * np.vecdot(centre, centre)
        variance = (squares * variances).mean() - removed / (dof * len(weights))
        return replace(uncentred, centre=centre, variance=max(float(variance), DEPENDENT))

    @property
    def summaries(self) -> EffectSummaries:
        return self.blocks.summaries

    @property
    def groups(self) -> Groups:
        return self.blocks.groups

    @cached_property
    def scores(self) -> Floats:
        return bounded_scores(self.summaries.estimate, self.weights)

    @property
    def effect_variance(self) -> float:
        """e = max(var(score) / v - 1, 0)."""
        return max(float(self.scores.var()) / self.variance - 1, 0.0)

    @cached_property
    def _edges(self) -> Ints:
        return np.cumsum([0, *map(len, self.blocks.rows)])

    def span(self, block: int) -> slice:
        """The block's places among the usable features."""
        return slice(self._edges[block], self._edges[block + 1])

    def weighted(self, block: int) -> Floats:
        """(features of the block, n) w (r - c)."""
        residuals = self.blocks.read(block).residuals
        return (residuals - self.centre) * self.weights[self.span(block), None]

    def scales(self, sets: FlatSets) -> Floats:
        """(sets,) The standard deviation of each set's sum of centred scores, if independent."""
        return np.asarray(np.sqrt(independent_variances(sets, len(self.weights)) * self.variance))

    def membership(self, sets: FlatSets) -> Any:
        """The sparse matrix (sets, usable features) of the members' weights."""
        rows = np.concatenate(self.blocks.rows)
        if len(rows) == rows[-1] + 1:
            return sets.matrix(len(rows), sets.weights)
        places = np.zeros(rows[-1] + 1, np.int32)
        places[rows] = np.arange(len(rows))
        return sets.renumbered(places).matrix(len(rows), sets.weights)

    def total(self, of_block: Callable[["Residuals", int], Floats], spread: Spread) -> Floats:
        """The sum of a function over all blocks."""
        count = len(self.blocks.rows)
        pieces = np.array_split(np.arange(count), min(count, _PIECES_A_SLOT * spread.slots))
        results = spread.collect(_for_blocks, (self, of_block), pieces)
        return sum(itertools.chain.from_iterable(results), np.zeros(()))

    def over_sets(
        self,
        function: Callable[["Residuals", Any], Floats],
        sets: FlatSets,
        width: int,
        spread: Spread,
    ) -> Floats:
        """(sets, ...) `function(self, membership)`, which holds `width` numbers for each set, for a
        piece of the sets at a time. Sets with nearby rows share a piece, to read few blocks."""
        count = min(max(spread.slots, math.ceil(len(sets) * width / _MOST_SUMS)), len(sets))
        membership = self.membership(sets)
        if count == 1:
            return spread.collect(function, self, [membership])[0]
        order = np.argsort(sets.members[sets.offsets[:-1]], kind="stable")
        pieces = [membership[places] for places in np.array_split(order, count)]
        return np.concatenate(spread.collect(function, self, pieces))[np.argsort(order)]

    def sums(self, membership: Any, columns_of: Callable[[int], Floats]) -> Floats:
        """(sets, m) Each set's sum over its members of the columns (features, m) of each block."""
        if len(self.blocks.rows) == 1:
            return summed(membership, columns_of(0))
        by_feature = membership.tocsc()
        blocks = np.flatnonzero(np.diff(by_feature.indptr[self._edges])).tolist()
        products = (by_feature[:, self.span(b)].tocsr() @ columns_of(b) for b in blocks)
        return np.asarray(sum(products))


def independent_variances(sets: FlatSets, features: int) -> Floats:
    """(sets,) sum a^2 - (sum a)^2 / G: that of a weighted sum of centred, independent scores."""
    squares, totals = sets.weight_sums(np.square), sets.weight_sums()
    return np.asarray(squares * (1 - totals**2 / squares / features))


def _for_blocks(
    work: tuple[Residuals, Callable[[Residuals, int], Floats]], blocks: Ints
) -> list[Floats]:
    residuals, of_block = work
    return [of_block(residuals, block) for block in blocks.tolist()]


def _totals(residuals: Residuals, block: int) -> Floats:
    """(2, n) The sums over the block's features of w r and of w^2 r."""
    weights = residuals.weights[residuals.span(block), None]
    weighted = residuals.blocks.read(block).residuals * weights
    return np.stack([weighted.sum(axis=0), (weighted * weights).sum(axis=0)])
