"""An exact test for a small group beside a large one, whatever their two covariances."""

import numpy as np

from setsweep_tasks.arrays import EPSILON, TINY, Floats
from setsweep_tasks.design.samples import Samples, scheffe, unit_rows
from setsweep_tasks.engines import costs
from setsweep_tasks.engines.batch import Batch, Stack
from setsweep_tasks.engines.kinds import Engine, Options
from setsweep_tasks.engines.method import always, method
from setsweep_tasks.nulls import combine, quadratic, tails
from setsweep_tasks.outcome import Scores

# The two dense components, the sparse component and the neighbour component.
_SHARES = np.array([3.0, 3.0, 3.0, 1.0])
_RIDGES = (1.0, 0.02)
_NEIGHBOUR_RIDGE = 0.02
_NEIGHBOUR_SIZES = range(3, 1001)


def _rows(samples: Samples) -> Floats:
    """Unit rows: Scheffe's samples, then the larger group's contrasts that those leave unused."""
    groups = samples.groups
    few, many = sorted(groups.sizes)
    larger = samples.residuals[..., groups.slices[groups.n1 <= groups.n2]]
    # Helmert's contrasts: each later sample against all those before it.
    before = np.arange(few, many)
    spare = np.cumsum(larger, axis=-1)[..., few - 1 : -1] - before * larger[..., few:]
    spare *= np.sqrt((1 + few / many) / (before * (before + 1)))
    return unit_rows(np.concatenate([scheffe(samples).values, spare], axis=-1))


def _dense_forms(stack: Stack, few: int, many: int) -> Floats:
    """Y'(A A' + ridge I)^-1 Y, as sets by ridges by Scheffe's samples twice."""
    gram = stack.gram(_rows)
    # Among the samples, that is the corner of (K + ridge I)^-1 K.
    right = gram[..., :few] if stack.is_wide else stack.whole(_rows)[..., :few]
    level = stack.size / min(stack.size, many) * np.eye(gram.shape[-1])
    solved = (np.linalg.solve(gram + ridge * level, right) for ridge in _RIDGES)
    return np.stack([each[:, :few] if stack.is_wide else right.mT @ each for each in solved], 1)


def _sums(probes: Floats, few: int) -> Floats:
    """The shares of each probe's squared length along the contrast, and in Scheffe's samples."""
    paired = probes[..., :few]
    sums = np.stack([paired.sum(axis=-1) ** 2 / few, np.vecdot(paired, paired)], axis=-1)
    return np.asarray(sums / np.maximum(np.vecdot(probes, probes), TINY)[..., None])


def _feature_sums(samples: Samples) -> Floats:
    return _sums(_rows(samples), min(samples.groups.sizes))


def _largest(sums: Floats, few: int) -> Floats:
    """The union bound on a rotation taking any probe's share as far as the largest one's."""
    along, squares = sums[..., 0], np.maximum(sums[..., 1], TINY)
    largest = along.max(axis=-1, keepdims=True)
    can_reach = (squares > largest) | (along == largest)
    left = np.maximum((squares - largest)[can_reach] / squares[can_reach], EPSILON)
    log_p = np.full(squares.shape, -np.inf)
    log_p[can_reach] = tails.beta_below(left, (few - 1) / 2, 0.5)
    return np.asarray(np.minimum(np.logaddexp.reduce(log_p, axis=-1), 0.0))


def _less_neighbours(rows: Floats) -> Floats:
    """Each unit row less its ridge regression on the two that are most correlated with it."""
    height, size, _ = rows.shape
    sets, each = np.arange(height)[:, None], np.arange(size)
    strength, picks = np.abs(rows @ rows.mT), [each]
    for _ in range(2):
        strength[sets, each, picks[-1]] = -1.0
        picks.append(strength.argmax(axis=-1))
    first, second = rows[sets, picks[1]], rows[sets, picks[2]]
    # The two neighbours' sum and difference are orthogonal, so each is taken out on its own.
    probes = rows.copy()
    for direction in (first + second, first - second):
        length = np.vecdot(direction, direction) + 2 * _NEIGHBOUR_RIDGE
        probes -= (np.vecdot(rows, direction) / length)[..., None] * direction
    return probes


def _components(stack: Stack) -> Floats:
    """For each set: its two probes' log p-values, then each dense form's value and eigenvalues."""
    few, many = sorted(stack.batch.groups.sizes)
    sparse = _largest(stack.whole(_feature_sums), few)
    neighbours = sparse
    if stack.size in _NEIGHBOUR_SIZES:
        neighbours = _largest(_sums(_less_neighbours(stack.whole(_rows)), few), few)
    forms = _dense_forms(stack, few, many)
    dense = np.concatenate([forms.sum(axis=(2, 3))[..., None] / few, np.linalg.eigvalsh(forms)], 2)
    return np.column_stack([sparse, neighbours, dense.reshape(len(dense), -1)])


def _cost(p: Floats, n: int, options: Options) -> Floats:
    neighbours = np.where(p <= _NEIGHBOUR_SIZES[-1], p**2 * (n + 75), 0.0)
    return np.asarray(costs.spectrum(p, n, options) + costs.SECONDS_PER_FLOP * neighbours)


@method(
    "omnibus-unbalanced",
    Engine,
    tier="recommended",
    summary="for a small group beside a large one, whatever their covariances",
    citation="setsweep's own, after Scheffe's (1943) transformation, with the Cauchy combination "
    "of Liu and Xie (2020)",
    one_sample=False,
    keeps_groups_apart=always,
    cost=_cost,
)
def omnibus_unbalanced(batch: Batch) -> Scores:
    """**Hypothesis.** No feature differs in mean; the two covariances may be anything.

    **Formula.** With n1 <= n2, Y holds the n1 samples of `omnibus-unequal`. They leave n2 - n1
    contrasts Z of the larger group unused, which are independent of Y. A is Y beside
    sqrt(1 + n1 / n2) Z, with each feature scaled to length 1. Under the null, rotating Y's columns
    changes neither the distribution nor A A'. So all n2 columns can choose where to look, and the
    unit contrast c is still a random direction in n1 dimensions.

    - Two dense components: c' Y' (A A' + ridge I)^-1 Y c, for ridge = L and 0.02 L, where
      L = p / min(p, n2), with the tail of `omnibus`.
    - A sparse component: the largest (Y_g c)^2 / |A_g|^2. Its p-value is the sum, over the
      features, of the chance that a rotation takes each so far. Features that vary no more in Y
      than in Z can hardly get there, and cost little.
    - A neighbour component, for 3 to 1,000 features: the same for each feature less its regression,
      in A, on the two members most correlated with it. Other sets give its weight to the sparse
      component.

    The components are Cauchy-combined with weights 3 : 3 : 3 : 1. The statistic is -log10 p. One
    feature gets the t-test of Y.

    **Assumptions.** Independent, roughly Gaussian samples. The result depends on the order of the
    larger group's samples against the smaller's, which a sweep fixes by their ids. Groups of about
    one size leave nothing unused: there, take `omnibus-unequal`.
    """
    found = batch.over_stacks(_components)
    dense = found[:, 2:].reshape(len(_RIDGES) * len(found), -1)
    weights = np.maximum(dense[:, 1:], 0.0)
    dense_tails = quadratic.log_tail(weights, np.ones_like(weights), dense[:, 0])
    components = np.column_stack([dense_tails.reshape(len(found), -1), found[:, :2]])
    is_single = np.array([len(members) == 1 for members in batch.sets])
    log_p = np.where(is_single, found[:, 0], combine.cauchy(components, _SHARES / _SHARES.sum()))
    return Scores(-log_p / np.log(10), log_p)
