"""Draws of all sets' enrichment z under the null, simulated from a study's own residuals.

A draw pretends that a random residual direction u was the tested one. That keeps the correlation
within and between sets, and no true signal leaks in, as it would into a shuffle of the labels. The
symbols are those of `SetScores`, and docs/methods.md has the formulas.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from setsweep_tasks import streams
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.design.samples import Groups, unit_rows
from setsweep_tasks.features.calibration import CELLS, count_nulls
from setsweep_tasks.features.enrichment import expected_inflation
from setsweep_tasks.features.residuals import Residuals
from setsweep_tasks.features.z_table import tabulated_z
from setsweep_tasks.sets import FlatSets
from setsweep_tasks.spreading import IN_TURN, Spread

DRAWS_A_ROUND = 128
_MOST_AXES, _EFFECT_COLUMNS = 64, 32
# A hidden factor may follow the tested direction and miss the d residual ones. So each draw's z is
# divided by sqrt(chi-square(v) / v), with v this many times d. The number comes from real nulls.
_DOUBT_DOF = 4.0
_CELLS_AT_ONCE = 2**15  # of an array that stays in the processor's cache


@dataclass(frozen=True)
class NullBasis:
    """All that the draws need of one direction, for k orthonormal residual `axes` (k, n).

    `noise` (sets, k) has each set's summed residuals on the axes, on the scale of Z, and `effects`
    (sets, 32) its standardised sums of independent normal effects. `inflation` (sets,) is the
    pooled R. `gram` (k, k) is the features' covariance on the axes, with a mean diagonal of about
    1.

    A score's variance 1 + e has two parts: `noise_variance`, which sets share as they share the
    residuals, and the rest, `effect_variance`, which is independent between features.
    """

    groups: Groups
    axes: Floats
    noise: Floats
    effects: Floats
    inflation: Floats
    sizes: Floats
    features: int
    gram: Floats
    noise_variance: float
    effect_variance: float

    @classmethod
    def of(
        cls, residuals: Residuals, sets: FlatSets, seed: Sequence[int], spread: Spread = IN_TURN
    ) -> "NullBasis":
        """`sets` hold rows of the store, all of them usable."""
        groups = residuals.groups
        axes = _residual_axes(groups, seed)
        summed = partial(_sums, axes, seed)
        sums = residuals.over_sets(summed, sets, groups.n + _EFFECT_COLUMNS, spread)
        squares, noise, effects = np.split(sums, [1, 1 + len(axes)], axis=1)
        scales = residuals.scales(sets)[:, None]
        gram = residuals.total(partial(_gram, axes), spread) / len(residuals.weights)
        # An estimate is independent of its weight, so w y_0 varies as a t does, and more than w r.
        t_dof, variance = groups.dof + residuals.prior_dof, 1 + residuals.effect_variance
        noise_variance = min(t_dof / (t_dof - 2), variance)
        return cls(
            groups,
            axes,
            (noise / scales).astype(np.float32),
            (effects / np.sqrt(sets.weight_sums(np.square))[:, None]).astype(np.float32),
            (squares / scales**2 / groups.dof)[:, 0].astype(np.float32),
            sets.effective_sizes,
            len(residuals.weights),
            gram / residuals.variance,
            noise_variance,
            variance - noise_variance,
        )

    def absolute_z(self, normals: Floats, places: Ints, sharing: Floats) -> Floats:
        """(draws, sets) |z| for the sets at `places`, whose collections have this `sharing`.

        `normals` (draws, n + 32) choose each draw's residual direction and its mix of effects.
        """
        dof, n = self.groups.dof, self.groups.n
        u, mix = unit_rows(normals[:, :n] @ self.axes.T), unit_rows(normals[:, n:])
        along = np.vecdot(u @ self.gram, u)[:, None]
        # The test would estimate the features' variance v from the other d - 1 directions.
        rest = np.maximum((dof - along) / (dof - 1), 1e-3)
        seen_effects = (self.effect_variance + self.noise_variance * along) / rest - 1
        noise = (u / np.sqrt(rest)).astype(np.float32) @ self.noise[places].T
        weighted_mix = mix * np.sqrt(self.effect_variance / rest)
        shift = weighted_mix.astype(np.float32) @ self.effects[places].T
        shift += noise * self.noise_variance**0.5
        seen = (self.inflation[places] * (dof / rest).astype(np.float32) - noise**2) / (dof - 1)
        effect_variance = np.maximum(seen_effects, 0).astype(np.float32)
        expected = expected_inflation(self.sizes[places], self.features, sharing).astype(np.float32)
        return tabulated_z(np.abs(shift), np.maximum(seen, 1), expected, effect_variance, dof - 1)


@dataclass(frozen=True)
class Family:
    """One contrast's rows in a family of the correction: each one's place among the distinct sets,
    its size, and its collection's sharing in each direction (directions, rows)."""

    places: Ints
    sizes: Ints
    sharing: Floats


def count_rounds(
    bases: Sequence[NullBasis], families: Sequence[Family], seed: Sequence[int], rounds: range
) -> Ints:
    """(families, 3, CELLS) `count_nulls`, summed over these rounds of draws."""
    counts = np.zeros((len(families), 3, CELLS), np.int64)
    for (place, family), number in itertools.product(enumerate(families), rounds):
        if len(family.places):
            counts[place] += count_nulls(_round(bases, family, [*seed, number]))
    return counts


def _round(
    bases: Sequence[NullBasis], family: Family, seed: Sequence[int]
) -> Iterator[tuple[Floats, Ints]]:
    """One round of draws of |z|, as (directions, draws, sets), for a piece of the family at a time.
    The directions' draws are correlated as the directions are."""
    generator = np.random.default_rng([seed[0], streams.CALIBRATION_DRAWS, *seed[1:]])
    directions = np.array([basis.groups.direction for basis in bases])
    variances, vectors = np.linalg.eigh(directions @ directions.T)
    root = (vectors * np.sqrt(np.maximum(variances, 0))) @ vectors.T
    shape = (len(bases), DRAWS_A_ROUND, directions.shape[1] + _EFFECT_COLUMNS)
    normals = np.tensordot(root, generator.standard_normal(shape), 1)
    doubt_dof = _DOUBT_DOF * min(basis.groups.dof for basis in bases)
    doubts = np.sqrt(doubt_dof / generator.chisquare(doubt_dof, (DRAWS_A_ROUND, 1)))
    places, step = family.places, _CELLS_AT_ONCE // DRAWS_A_ROUND
    for start in range(0, len(places), step):
        piece = slice(start, start + step)
        each = zip(bases, normals, family.sharing[:, piece], strict=True)
        z = [basis.absolute_z(drawn, places[piece], sharing) for basis, drawn, sharing in each]
        yield np.array(z) * doubts.astype(np.float32), family.sizes[piece]


def _residual_axes(groups: Groups, seed: Sequence[int]) -> Floats:
    """(k, n) An orthonormal basis of the residual space, or of a random part of a large one."""
    generator = np.random.default_rng([seed[0], streams.CALIBRATION_BASIS, *seed[1:]])
    normals = generator.standard_normal((min(groups.dof, _MOST_AXES), groups.n))
    return np.asarray(np.linalg.qr(groups.split(groups.residualised(normals))[0].T)[0].T)


def _sums(axes: Floats, seed: Sequence[int], residuals: Residuals, membership: Any) -> Floats:
    """(sets, 1 + k + 32) Of each set's summed residuals, the sum of squares and the coordinates on
    the axes; and then its sums of simulated true effects. `membership` is sparse (sets,
    features)."""

    def effects(block: int) -> Floats:
        generator = np.random.default_rng([seed[0], streams.CALIBRATION_EFFECTS, *seed[1:], block])
        return generator.standard_normal((len(residuals.blocks.rows[block]), _EFFECT_COLUMNS))

    sums = residuals.sums(membership, residuals.weighted)
    coordinates = (sums[:, None] @ axes.T)[:, 0]  # by row, so that batches change no digit
    return np.column_stack(
        [np.vecdot(sums, sums), coordinates, residuals.sums(membership, effects)]
    )


def _gram(axes: Floats, residuals: Residuals, block: int) -> Floats:
    coordinates = residuals.weighted(block) @ axes.T
    return np.asarray(coordinates.T @ coordinates)
