"""The default test: dense and sparse alternatives at once, each with an exact Gaussian null."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from setsweep_tasks.arrays import Floats
from setsweep_tasks.design.samples import Groups, Samples, scheffe
from setsweep_tasks.design.shuffles import Shuffles
from setsweep_tasks.engines import costs
from setsweep_tasks.engines.batch import Batch, Stack
from setsweep_tasks.engines.kinds import Engine, LogPOfLabellings, Options, in_slices
from setsweep_tasks.engines.method import Option, always, method
from setsweep_tasks.kernels import loading
from setsweep_tasks.methods import omnibus_moderated as moderated
from setsweep_tasks.methods.shared import compiled
from setsweep_tasks.methods.shared.rotations import (
    Axes,
    DenseTails,
    pooled_noise,
    relabelled_dense,
    relabelled_sums,
    true_sums,
)
from setsweep_tasks.nulls import combine
from setsweep_tasks.outcome import Scores

CITATION = (
    "setsweep's own combination of ridge-regularised Hotelling statistics under a rotation null, "
    "Simes' rule, and the Cauchy combination of Liu and Xie (2020)"
)
# The two dense components, the sparse component, and the component that sets each feature against
# its neighbours.
_SHARES = np.array([4.0, 2.0, 3.0, 1.0])
_NEIGHBOUR_RIDGE = 0.02
_NEIGHBOUR_SIZES = range(3, 1001)


class _Geometry(Axes):
    """All that the test needs of a stack of sets. None of it depends on the labels."""

    def __init__(self, stack: Stack) -> None:
        super().__init__(stack, Samples.unit_features, has_unit_rows=True)

    def sparse_probes(self) -> Iterator[Floats]:
        """Each feature with what the others explain of it shrunk away, in blocks."""
        scaled = self.vectors * self.inverses[:, :1]
        if not self.stack.is_wide:
            yield scaled @ self.axes
            return
        inverse = scaled @ self.vectors.mT
        for rows in self.stack.blocks(Samples.unit_features):
            yield rows @ inverse


def _neighbour_probes(stack: Stack) -> Floats:
    """Each feature less its regression on the two members most correlated with it."""
    (rows,) = stack.blocks(Samples.unit_features)
    height, size, n = rows.shape
    cosines = (rows @ rows.mT).reshape(-1, size)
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


def _is_guarded(groups: Groups, weights: str) -> bool:
    """The pooled estimate is too small when the smaller group is the noisier; the guard then takes
    Welch's. It never lowers the estimate: a small group that happens to be tight would give false
    discoveries. For equal groups the two are the same."""
    return weights == "guarded" and groups.is_uneven


def _weighed(batch: Batch, weights: str) -> Batch:
    return batch.under(batch.groups.least_squares) if weights == "equal" else batch


def _sparse(sums: Floats, groups: Groups, is_guarded: bool) -> Floats:
    (explained, _, welch), noise = sums, pooled_noise(sums)
    if is_guarded:
        # One feature says little of a small group's variance, but the set as a whole says much.
        ratios = welch / noise
        noise = noise * np.maximum(np.maximum(ratios, ratios.mean(axis=-1, keepdims=True)), 1.0)
    return combine.simes_of_betas(noise / (noise + explained), groups.dof / 2, 0.5)


def _combined(components: Floats, sizes: Any) -> Floats:
    """A set without a neighbour component has NaN there. For one feature all components are the
    t-test."""
    is_short = np.isnan(components[:, 3])
    log_p = combine.cauchy(np.nan_to_num(components), _SHARES / _SHARES.sum())
    log_p[is_short] = combine.cauchy(components[is_short, :3], _SHARES[:3] / _SHARES[:3].sum())
    return np.where(sizes == 1, components[:, 2], log_p)


def _scores(batch: Batch, is_guarded: bool) -> Scores:
    dof = batch.groups.dof
    problem = compiled.problem_of(
        batch, is_guarded, dof, neighbour_ridge=_NEIGHBOUR_RIDGE, neighbour_sizes=_NEIGHBOUR_SIZES
    )
    components = compiled.components(
        batch, problem, (dof, dof), lambda rest: _components(rest, is_guarded)
    )
    sizes = batch.flat_sets.sizes
    # Where neighbours tie, as in small counts, NumPy's rounding decides, with or without C.
    has_neighbours = (sizes >= _NEIGHBOUR_SIZES.start) & (sizes < _NEIGHBOUR_SIZES.stop)
    tied = np.flatnonzero(has_neighbours & np.isnan(components[:, 3]))
    for stack in batch.of_sets(batch.flat_sets.at(tied)).stacks:
        sums = true_sums(_neighbour_probes(stack), batch.groups)
        components[tied[stack.places], 3] = _sparse(sums, batch.groups, is_guarded)
    log_p = _combined(components, sizes)
    return Scores(-log_p / np.log(10), log_p)


def _components(batch: Batch, is_guarded: bool) -> Floats:
    groups = batch.groups
    components = np.full((len(batch.sets), 4), np.nan)
    dense = DenseTails(batch, is_guarded)
    for stack in batch.stacks:
        geometry = _Geometry(stack)
        blocks = [true_sums(probes, groups) for probes in geometry.sparse_probes()]
        sums = [np.concatenate(blocks, axis=-1)]
        if stack.size in _NEIGHBOUR_SIZES:
            sums.append(true_sums(_neighbour_probes(stack), groups))
        components[stack.places, 2 : 2 + len(sums)] = _sparse(
            np.stack(sums, -2), groups, is_guarded
        )
        dense.add(geometry)
    components[:, :2] = dense.log_p()
    return components


class _Rotations(Engine):
    shortcut = "features"

    def relabelled_log_p(
        self, samples: Samples, shuffles: Shuffles, options: Options
    ) -> LogPOfLabellings:
        stack = _weighed(Batch.of(samples, shuffles), options["weights"]).stacks[0]
        groups, is_guarded = stack.batch.groups, _is_guarded(samples.groups, options["weights"])
        if samples.prior:
            return in_slices(moderated.relabelled(stack, is_guarded), 8 * samples.size)
        geometry = _Geometry(stack)
        probes = [np.concatenate(list(geometry.sparse_probes()), axis=1)[0]]
        if stack.size in _NEIGHBOUR_SIZES:
            probes.append(_neighbour_probes(stack)[0])
        dense = relabelled_dense(geometry, is_guarded)
        sparse = [relabelled_sums(rows, groups) for rows in probes]

        def log_p(labels: Floats) -> Floats:
            components = np.full((len(labels), 4), np.nan)
            components[:, :2] = dense(labels)
            for component, sums in enumerate(sparse, 2):
                components[:, component] = _sparse(sums(labels), groups, is_guarded)
            return _combined(components, samples.size)

        return in_slices(log_p, 8 * samples.size)


def _cost(p: Floats, n: int, options: Options) -> Floats:
    side, pairs = np.minimum(p, n), np.where(p <= _NEIGHBOUR_SIZES[-1], p**2, 0.0)
    if loading.library() is None:
        return np.asarray(costs.spectrum(p, n, options) + costs.SECONDS_PER_FLOP * pairs * (n + 75))
    each_value = p * n * (3.5e-9 + 1e-10 * side)
    spectrum = side**2 * (1.3e-8 + 1.1e-10 * side)
    return np.asarray(1.3e-5 + each_value + spectrum + pairs * (3e-10 + 6e-12 * n * (p >= n)))


def _feature_cost(n: int, _options: Options) -> float:
    """Centring and scaling."""
    return 3e-8 + 4e-9 * n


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
    moderates=always,
    any_design=True,
    has_sandwich=lambda options: options["weights"] == "guarded",
    cost=_cost,
    feature_cost=_feature_cost,
)
def omnibus(batch: Batch, *, weights: str) -> Scores:
    """**Hypothesis.** No feature of the set differs in mean.

    **Formula.** Each feature is centred (for two groups) and scaled to a unit vector a_g in r
    dimensions; c is the unit contrast, K = sum a_g a_g', and L = p / min(p, r). Under the null c
    is a random direction, which makes each of four components exact for any n, p and covariance.

    - Two dense components: q = c' K (K + ridge I)^-1 c for ridge = L and 0.02 L. The tail of q
      comes from contour integration.
    - A sparse component: Simes' rule over the t-tests of the vectors (K + L I)^-1 a_g.
    - A neighbour component, for 3 to 1,000 features: Simes' rule over the t-tests of each feature
      less its regression on the two members most correlated with it. It finds differences that run
      against a strong local correlation.

    The components are Cauchy-combined with weights 4 : 2 : 3 : 1. The statistic is -log10 p.

    **Moderated.** With `--moderate`, a centred feature y is scaled by 1 / sqrt(|y|^2 + d0 s0^2)
    instead, where d0 and s0^2 are the variance prior's, and L is the mean eigenvalue of K. That
    scale ignores the labels, so the dense components keep their null. The sparse component is
    Simes' rule over the moderated t-tests, which count d0 in full from d = 4 residual degrees of
    freedom, and d / 4 of it below. A directional component, the t-test of the sum of the scaled
    features, takes the neighbour component's place. The weights are 3 : 2 : 4 : 1. Relabelling
    keeps the prior fixed. A variance outlier is scaled with its own mean square as s0^2, and gets
    the ordinary t-test.

    **Assumptions.** Independent, roughly Gaussian samples with one covariance. With unequal
    groups, each component uses the larger of the pooled and the Welch estimate of its noise; a
    feature's ratio of the two is never taken below the set's mean ratio. That protects against a
    small, noisy group, and is conservative when the groups are very unequal. It does not protect
    against a small group with strong correlations of its own: there, use `omnibus-unbalanced`.
    In any other design, Welch's estimate is the sandwich estimate HC2 of the tested direction.
    With `weights=equal`, a set of one feature gives the p-value of least squares.
    """
    score = _scores if batch.prior_dof is None else moderated.scores
    return score(_weighed(batch, weights), _is_guarded(batch.groups, weights))


@method(
    "omnibus-unequal",
    Engine,
    tier="recommended",
    summary="omnibus for groups with different covariances, at a cost in power",
    citation=CITATION + ", after Scheffe's (1943) transformation",
    one_sample=False,
    keeps_groups_apart=always,
    cost=_cost,
    feature_cost=_feature_cost,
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
