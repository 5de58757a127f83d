"""Zoh, Sarkar, Carroll and Mallick's Bayes factors on random projections."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import special

from setsweep_tasks import streams
from setsweep_tasks.arrays import DEPENDENT, Floats
from setsweep_tasks.design.samples import Groups, Samples, unit_rows
from setsweep_tasks.design.shuffles import Shuffles
from setsweep_tasks.engines import costs
from setsweep_tasks.engines.kinds import FromSamples, Options
from setsweep_tasks.engines.method import Option, method
from setsweep_tasks.engines.permutation import Scorer
from setsweep_tasks.methods.hotelling import pooled_test
from setsweep_tasks.methods.shared.citations import HE
from setsweep_tasks.methods.shared.subspaces import explained_shares
from setsweep_tasks.outcome import AT_FLOOR, Outcome

_LEVEL = 0.05
_BLOCK_CELLS = 2**20
_NULL_MATRICES = 10
_HELD_CELLS = 2**24


@lru_cache(maxsize=64)
def _rule(groups: Groups) -> tuple[int, float]:
    """m, and the share of the contrast that a projection explains when F is at its 5% point."""
    groups.require_dof(3)
    room = groups.dof + 1
    sizes = np.arange(2, room - 1)
    m = int(sizes[special.fdtri(sizes, room - sizes, 1 - _LEVEL).argmin()])
    return m, float(special.betaincinv(m / 2, (room - m) / 2, 1 - _LEVEL))


@lru_cache(maxsize=4)
def _normals(key: tuple[int, ...], shape: tuple[int, ...]) -> Floats:
    return np.random.default_rng(key).standard_normal(shape)


class _Span:
    """Centred features, on a random orthonormal basis of the directions in which they vary.

    A random frame is as random on that basis as on the features, so no later cost grows with p.
    `root` has a row for each direction, and a column for each of `axes` among the samples.
    """

    def __init__(self, centred: Floats, groups: Groups, seed: int) -> None:
        self.groups, self.seed = groups, seed
        directions, lengths, axes = np.linalg.svd(centred, full_matrices=False)
        self.rank = min(int((lengths > DEPENDENT**0.5 * lengths[0]).sum()), groups.dof + 1)
        picks = np.random.default_rng([seed, streams.RM_BASIS]).standard_normal(
            (self.rank, len(centred))
        )
        turn, triangle = np.linalg.qr((picks @ directions[:, : self.rank]).T)
        self.root = (turn * np.sign(triangle.diagonal())).T * lengths[: self.rank]
        self.axes = axes[: self.rank]

    @classmethod
    def of(cls, samples: Samples, seed: int) -> "_Span":
        return cls(samples.in_canonical_order().centred(), samples.groups, seed)

    def projections(self, count: int) -> Iterator[Floats]:
        """Orthonormal bases of the projected data, in blocks.

        Hotelling's F depends on a frame's span alone, which a Gaussian matrix draws evenly.
        """
        from setsweep_tasks.kernels.bases import orthonormal

        m, room = _rule(self.groups)[0], self.groups.dof + 1
        step = max(_BLOCK_CELLS // (m * room), 1)
        for block, start in enumerate(range(0, count, step)):
            shape = (min(step, count - start) * m, room)
            rows = (
                _normals((self.seed, streams.RM_FRAMES, block), shape)[:, : self.rank] @ self.root
            )
            frames = np.arange(len(rows), dtype=np.int32).reshape(-1, m)
            yield orthonormal(rows, frames, self.rank)[0]

    def passing(self, projections: Iterable[Floats], contrasts: Floats) -> Floats:
        """For each unit contrast, how many of the projections pass."""
        along, least = contrasts @ self.axes.T, _rule(self.groups)[1]
        counts = np.zeros(len(along))
        for bases in projections:
            step = max(_BLOCK_CELLS // (len(bases) * bases.shape[1]), 16)
            for start in range(0, len(along), step):
                shares = explained_shares(bases, along[start : start + step])
                counts[start : start + step] += (shares > least).sum(axis=0)
        return counts


@lru_cache(maxsize=512)
def _null_counts(groups: Groups, p: int, projections: int, draws: int, seed: int) -> Floats:
    """The statistic on standard normal data, in which the contrast is a random direction.

    Its mean is the same for any data, so many contrasts can share the costly projections.
    """
    generator, room = np.random.default_rng([seed, streams.RM_NULL, p]), groups.dof + 1
    found = []
    for some in np.array_split(np.arange(draws), min(draws, _NULL_MATRICES)):
        span = _Span(generator.standard_normal((p, room)), groups, seed)
        contrasts = unit_rows(generator.standard_normal((len(some), room)))
        found.append(span.passing(span.projections(projections), contrasts))
    return np.concatenate(found)


class _Projections(FromSamples):
    """Under relabelling the count itself is the score, and no null is simulated."""

    def scorer(self, samples: Samples, shuffles: Shuffles, options: Options) -> Scorer:
        groups, count = samples.groups, options["projections"]
        m, span = _rule(groups)[0], _Span.of(samples, shuffles.seed)
        if span.rank <= m:
            return super().scorer(samples, shuffles, options)
        held = list(span.projections(count)) if count * m * span.rank <= _HELD_CELLS else None
        return Scorer(
            lambda labels: span.passing(held or span.projections(count), groups.directions(labels))
        )


def _cost(p: Floats, n: int, options: Options) -> Floats:
    # Sets of one size share a null; about one set in ten pays for one.
    m, rank = 0.43 * n, np.minimum(p, n)
    flops = options["projections"] * m * rank * (20 * m + options["draws"] / 4)
    return np.asarray(costs.spectrum(p, n, options) + (p > m) * costs.SECONDS_PER_FLOP * flops)


@method(
    "rm",
    _Projections,
    tier="comparator",
    summary="the share of random projections on which Hotelling's test rejects",
    citation="Zoh, Sarkar, Carroll and Mallick (2018), A powerful Bayesian test for equality of "
    f"means in high dimensions, as the package RMPBT.jl computes it and as compared by {HE}",
    options={
        "projections": Option(1000, "number of random projections"),
        "draws": Option(999, "simulated studies in the null", least=19),
    },
    caveat="is liberal unless the features are independent and of one variance",
    cost=_cost,
)
def rm(samples: Samples, shuffles: Shuffles, *, projections: int, draws: int) -> Outcome:
    """**Hypothesis.** The means are equal.

    **Formula.** m is the dimension from 2 to v - 1 at which F(m, v - m + 1) has its smallest upper
    5% point. The data are projected on random orthonormal p by m frames. The statistic is the share
    of projections whose Bayes factor passes its threshold, which are those whose Hotelling F passes
    that point. The p-value is (b + 1) / (N + 1), from N studies of the same shape with standard
    normal values.

    **Assumptions.** Gaussian samples, and v of at least 3. The simulated null is that of
    independent features with one variance; `--null permutation` needs neither.

    **Departures.** The simulated studies are 10 matrices, each with many random contrasts. If the
    set has at most m independent features, all projections agree, and the p-value is that of
    `hotelling`. The one-sample form takes v = n - 1.
    """
    groups = samples.groups
    m, span = _rule(groups)[0], _Span.of(samples, shuffles.seed)
    if span.rank <= m:
        (plain,) = pooled_test(
            samples if samples.size <= m else Samples(span.axes, groups)
        ).outcomes()
        return replace(plain, statistic=float(plain.log_p < np.log(_LEVEL)))
    (count,) = span.passing(span.projections(projections), groups.directions(groups.labels[None]))
    null = _null_counts(groups, samples.size, projections, draws, shuffles.seed)
    reached = int((null >= count).sum())
    note = "" if reached else f"{AT_FLOOR} of {draws:,} draws"
    return Outcome(float(count / projections), float(np.log((reached + 1) / (draws + 1))), note)
