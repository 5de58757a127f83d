"""The default test: dense and sparse alternatives at once, each with an exact Gaussian null."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from setsweep_tasks.arrays import TINY, Floats
from setsweep_tasks.design.samples import Groups, Samples, scheffe
from setsweep_tasks.design.shuffles import Shuffles
from setsweep_tasks.engines import costs
from setsweep_tasks.engines.batch import Batch, Stack
from setsweep_tasks.engines.kinds import Engine, LogPOfLabellings, Options, in_slices
from setsweep_tasks.engines.method import Option, always, method
from setsweep_tasks.nulls import combine, quadratic
from setsweep_tasks.outcome import Scores

CITATION = (
    "setsweep's own combination of ridge-regularised Hotelling statistics under a rotation null, "
    "Simes' rule, and the Cauchy combination of Liu and Xie (2020)"
)
_RIDGES = np.array([1.0, 0.02])
# The two dense parts, the sparse part, and the part that sets each feature against its neighbours.
_SHARES = np.array([4.0, 2.0, 3.0, 1.0])
_NEIGHBOUR_RIDGE = 0.02
_NEIGHBOUR_SIZES = range(3, 1001)
_PADDING = 16


class _Geometry:
    """All that the test needs of a stack of sets. None of it depends on the labels."""

    def __init__(self, stack: Stack) -> None:
        self.stack = stack
        self.rank = stack.batch.groups.dof + 1
        count = min(stack.size, self.rank)
        self.gram = stack.gram(Samples.directions)
        values, vectors = np.linalg.eigh(self.gram)
        values, self.vectors = np.maximum(values[:, -count:], 0.0), vectors[..., -count:]
        self.inverses = 1 / (values[:, None] + (stack.size / count) * _RIDGES[:, None])
        self.weights = values[:, None] * self.inverses
        # Principal axes among the samples, each as long as the root of its eigenvalue.
        if stack.is_wide:
            self.axes = np.ascontiguousarray(self.vectors.mT) * np.sqrt(values)[..., None]
        else:
            self.axes = self.vectors.mT @ stack.whole(Samples.directions)

    def sparse_probes(self) -> Iterator[Floats]:
        """Each feature with what the others explain of it shrunk away, in blocks."""
        scaled = self.vectors * self.inverses[:, :1]
        if not self.stack.is_wide:
            yield scaled @ self.axes
            return
        inverse = scaled @ self.vectors.mT
        for rows in self.stack.blocks(Samples.directions):
            yield rows @ inverse

    def neighbour_probes(self) -> Floats:
        """Each feature less its regression on the two members most correlated with it."""
        (rows,) = self.stack.blocks(Samples.directions)
        height, size, n = rows.shape
        cosines = (rows @ rows.mT if self.stack.is_wide else self.gram).reshape(-1, size)
        own = np.arange(height * size)
        base = own - own % size
        strength = np.abs(cosines)
        strength[own, own - base] = -1.0
        first = strength.argmax(axis=1)
        strength[own, first] = -1.0
        second = strength.argmax(axis=1)
        a, b, between = cosines[own, first], cosines[own, second], cosines[base + first, second]
        diagonal = 1 + _NEIGHBOUR_RIDGE
        determinant = diagonal**2 - between**2
        flat = rows.reshape(-1, n)
        probes = flat.copy()
        for place, slope in (
            (first, diagonal * a - between * b),
            (second, diagonal * b - between * a),
        ):
            neighbour = flat.take(base + place, axis=0)
            neighbour *= (slope / determinant)[:, None]
            probes -= neighbour
        return probes.reshape(rows.shape)

    @property
    def has_neighbours(self) -> bool:
        return self.stack.size in _NEIGHBOUR_SIZES


def _true_sums(rows: Floats, groups: Groups) -> Floats:
    """For each row: its squared product with the contrast, its squared length, and the first
    group's part of that length."""
    first = rows[..., : groups.n1]
    along = np.vecdot(rows, groups.contrasts(groups.labels))
    return np.stack([along**2, np.vecdot(rows, rows), np.vecdot(first, first)])


def _pooled(sums: Floats) -> Floats:
    """The part of a form's trace that the contrast leaves."""
    return np.asarray(np.maximum(sums[1] - sums[0], TINY))


def _welch(sums: Floats, groups: Groups) -> Floats:
    """The same, with each group weighed by its part in the contrast."""
    share = groups.n2 / groups.n
    first = sums[2] - share * sums[0]
    second = _pooled(sums) - first
    return np.asarray(
        groups.dof * (share / (groups.n1 - 1) * first + (1 - share) / (groups.n2 - 1) * second)
    )


def _is_guarded(groups: Groups, weights: str) -> bool:
    """The pooled estimate is too small when the smaller group is the noisier; the guard then takes
    Welch's. It never lowers the estimate: a small group that happens to be tight would give false
    discoveries. For equal groups the two are the same."""
    return weights == "guarded" and groups.n2 not in (0, groups.n1)


def _sparse(sums: Floats, groups: Groups, is_guarded: bool) -> Floats:
    noise = _pooled(sums)
    if is_guarded:
        # One feature says little of a small group's variance, but the set as a whole says much.
        ratios = _welch(sums, groups) / noise
        noise = noise * np.maximum(np.maximum(ratios, ratios.mean(axis=-1, keepdims=True)), 1.0)
    return combine.simes_of_betas(noise / (noise + sums[0]), groups.dof / 2, 0.5)


def _dense_form(sums: Floats, groups: Groups, is_guarded: bool) -> Floats:
    noise = np.maximum(_pooled(sums), _welch(sums, groups)) if is_guarded else _pooled(sums)
    return np.asarray(sums[1] * sums[0] / (sums[0] + noise))


def _spectrum(weights: Floats, rank: int) -> tuple[Floats, Floats]:
    """Weights and their multiplicities, padded so that sets of about one size share an array."""
    count = weights.shape[-1]
    width = -(-count // _PADDING) * _PADDING + 1
    padded, counts = np.zeros((2, weights.size // count, width))
    padded[:, :count], counts[:, :count], counts[:, -1] = (
        weights.reshape(-1, count),
        1,
        rank - count,
    )
    return padded, counts


def _combined(parts: Floats, sizes: Any) -> Floats:
    """A set without a neighbour part has NaN there. For one feature all parts are the t-test."""
    is_short = np.isnan(parts[:, 3])
    three = combine.cauchy(parts[:, :3], _SHARES[:3] / _SHARES[:3].sum())
    four = combine.cauchy(np.nan_to_num(parts), _SHARES / _SHARES.sum())
    return np.where(sizes == 1, parts[:, 2], np.where(is_short, three, four))


def _scores(batch: Batch, is_guarded: bool) -> Scores:
    groups = batch.groups
    parts = np.full((len(batch.sets), 4), np.nan)
    pending: dict[int, list[tuple[Any, ...]]] = {}
    for stack in batch.stacks:
        geometry = _Geometry(stack)
        blocks = [_true_sums(probes, groups) for probes in geometry.sparse_probes()]
        sums = [np.concatenate(blocks, axis=-1)]
        if geometry.has_neighbours:
            sums.append(_true_sums(geometry.neighbour_probes(), groups))
        parts[stack.places, 2 : 2 + len(sums)] = _sparse(np.stack(sums, -2), groups, is_guarded)
        forms = np.vecdot(_true_sums(geometry.axes, groups)[:, :, None], geometry.inverses)
        weights, counts = _spectrum(geometry.weights, geometry.rank)
        observed = _dense_form(forms, groups, is_guarded).ravel()
        pending.setdefault(weights.shape[1], []).append((stack.places, weights, counts, observed))
    for waiting in pending.values():
        places, *problems = (np.concatenate(column) for column in zip(*waiting, strict=True))
        parts[places, :2] = quadratic.log_tail(*problems).reshape(-1, 2)
    log_p = _combined(parts, np.array([len(members) for members in batch.sets]))
    return Scores(-log_p / np.log(10), log_p)


class _Rotations(Engine):
    shortcut = "features"

    def relabelled_log_p(
        self, samples: Samples, shuffles: Shuffles, options: Options
    ) -> LogPOfLabellings:
        groups, is_guarded = samples.groups, _is_guarded(samples.groups, options["weights"])
        geometry = _Geometry(Batch.of(samples, shuffles).stacks[0])
        probes = [np.concatenate(list(geometry.sparse_probes()), axis=1)[0]]
        if geometry.has_neighbours:
            probes.append(geometry.neighbour_probes()[0])
        axes, inverses = geometry.axes[0], geometry.inverses[0]
        dense_squares = inverses @ axes**2
        sparse_squares = [rows**2 for rows in probes]
        dense_tails = quadratic.tabulated(*_spectrum(geometry.weights, geometry.rank))

        def sums(along: Floats, squares: Floats, labels: Floats) -> Floats:
            return np.stack(np.broadcast_arrays(along, squares.sum(axis=1), labels @ squares.T))

        def log_p(labels: Floats) -> Floats:
            contrasts = groups.contrasts(labels)
            parts = np.full((len(labels), 4), np.nan)
            forms = sums((contrasts @ axes.T) ** 2 @ inverses.T, dense_squares, labels)
            parts[:, :2] = dense_tails(_dense_form(forms, groups, is_guarded))
            for part, (rows, squares) in enumerate(zip(probes, sparse_squares, strict=True), 2):
                each = sums((contrasts @ rows.T) ** 2, squares, labels)
                parts[:, part] = _sparse(each, groups, is_guarded)
            return _combined(parts, samples.size)

        return in_slices(log_p, 8 * samples.size)


def _cost(p: Floats, n: int, options: Options) -> Floats:
    neighbours = np.where(p <= _NEIGHBOUR_SIZES[-1], p**2 * (n + 75), 0.0)
    return np.asarray(costs.spectrum(p, n, options) + costs.SECONDS_PER_FLOP * neighbours)


@method(
    "omnibus",
    _Rotations,
    tier="recommended",
    summary="the default: dense and sparse differences, with small p-values that hold",
    citation=CITATION,
    options={
        "weights": Option(
            "guarded",
            "`guarded` allows for a small, noisy group; `equal` weighs all samples alike",
            ("guarded", "equal"),
        )
    },
    cost=_cost,
)
def omnibus(batch: Batch, *, weights: str) -> Scores:
    """**Hypothesis.** No feature of the set differs in mean.

    **Formula.** Each feature is centred (for two groups) and scaled to a unit vector a_g in r
    dimensions; c is the unit contrast, K = sum a_g a_g', and L = p / min(p, r). Under the null c
    is a random direction, which makes each of four parts exact for any n, p and covariance.

    - Two dense parts: q = c' K (K + ridge I)^-1 c for ridge = L and 0.02 L. The tail of q comes
      from contour integration.
    - A sparse part: Simes' rule over the t-tests of the vectors (K + L I)^-1 a_g.
    - A neighbour part, for 3 to 1,000 features: Simes' rule over the t-tests of each feature less
      its regression on the two members most correlated with it. It finds differences that run
      against a strong local correlation.

    The parts are Cauchy-combined with weights 4 : 2 : 3 : 1. The statistic is -log10 p.

    **Assumptions.** Independent, roughly Gaussian samples with one covariance. With unequal
    groups, each part uses the larger of the pooled and the Welch estimate of its noise; a
    feature's ratio of the two is never taken below the set's mean ratio. That protects against a
    small, noisy group, and is conservative when the groups are very unequal. It does not protect
    against a small group with strong correlations of its own: there, use `omnibus-unequal`.
    With `weights=equal`, a set of one feature gives the p-value of least squares.
    """
    return _scores(batch, _is_guarded(batch.groups, weights))


@method(
    "omnibus-unequal",
    Engine,
    tier="recommended",
    summary="omnibus for groups with different covariances, at a cost in power",
    citation=CITATION + ", after Scheffe's (1943) transformation",
    one_sample=False,
    keeps_groups_apart=always,
    cost=_cost,
)
def omnibus_unequal(batch: Batch) -> Scores:
    """**Hypothesis.** No feature differs in mean; the two covariances may be anything.

    **Formula.** With the smaller group first, Scheffe's transformation
    Y_i = X1_i - sqrt(n1/n2) X2_i + sum_{j<=n1} X2_j / sqrt(n1 n2) - mean(X2) gives n1 independent
    samples whose mean is the difference. They get the one-sample `omnibus`.

    **Assumptions.** Independent, roughly Gaussian samples. The result depends on the order of the
    samples, which a sweep fixes by their ids.
    """
    return _scores(batch.transformed(scheffe), is_guarded=False)
