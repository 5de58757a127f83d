"""`omnibus` when the features borrow variance from each other. Its docstring has the formula."""

from typing import cast

import numpy as np

from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.design.samples import Groups, Prior, Samples
from setsweep_tasks.engines.batch import Batch, Stack
from setsweep_tasks.engines.kinds import LogPOfLabellings
from setsweep_tasks.features.prior import trust_for_sets
from setsweep_tasks.methods.shared import compiled
from setsweep_tasks.methods.shared.rotations import (
    Axes,
    DenseTails,
    guarded_noise,
    pooled_noise,
    relabelled_dense,
    relabelled_sums,
    true_sums,
)
from setsweep_tasks.nulls import combine, tails
from setsweep_tasks.outcome import Scores

# The two dense components, the sparse component and the directional component.
_SHARES = np.array([3.0, 2.0, 4.0, 1.0])


def scores(batch: Batch, is_guarded: bool) -> Scores:
    dof, trust = batch.groups.dof, trust_for_sets(batch.groups.dof)
    dofs = (dof + trust * (batch.prior_dof or 0.0), dof)
    problem = compiled.problem_of(batch, is_guarded, dofs[0], trust=trust)
    components = compiled.components(
        batch, problem, dofs, lambda rest: _components(rest, is_guarded)
    )
    # The C kernel takes all features to have the same degrees of freedom.
    if len(with_outliers := _sets_with_outliers(batch)):
        for stack in batch.of_sets(batch.flat_sets.at(with_outliers)).stacks:
            components[with_outliers[stack.places], 2] = _sparse(
                _true_sums(stack), stack, is_guarded
            )
    log_p = _combined(components, batch.flat_sets.sizes)
    return Scores(-log_p / np.log(10), log_p)


def _sets_with_outliers(batch: Batch) -> Ints:
    if not isinstance(batch.features, Samples):
        return np.flatnonzero(batch.over_stacks(lambda stack: stack.whole(_is_outlier).sum(axis=1)))
    is_outlier = batch.derived(_is_outlier)
    return np.flatnonzero(batch.flat_sets.sums(is_outlier) if is_outlier.any() else [])


def _is_outlier(samples: Samples) -> Floats:
    return cast(Prior, samples.prior).is_outlier.astype(float)


def _components(batch: Batch, is_guarded: bool) -> Floats:
    groups = batch.groups
    components, dense = np.empty((len(batch.sets), len(_SHARES))), DenseTails(batch, is_guarded)
    for stack in batch.stacks:
        dense.add(Axes(stack, Samples.moderated_features, has_unit_rows=False))
        total = sum(rows.sum(axis=1) for rows in stack.blocks(Samples.moderated_features))
        components[stack.places, 2] = _sparse(_true_sums(stack), stack, is_guarded)
        components[stack.places, 3] = _directional(
            true_sums(np.asarray(total), groups), groups, is_guarded
        )
    components[:, :2] = dense.log_p()
    return components


def relabelled(stack: Stack, is_guarded: bool) -> LogPOfLabellings:
    """For a stack of one set. The prior stays as the true labels gave it."""
    groups = stack.batch.groups
    (rows,) = stack.whole(Samples.moderated_features)
    dense = relabelled_dense(
        Axes(stack, Samples.moderated_features, has_unit_rows=False), is_guarded
    )
    each, total = (relabelled_sums(probes, groups) for probes in (rows, rows.sum(axis=0)[None]))

    def log_p(labels: Floats) -> Floats:
        sparse = _sparse(each(labels), stack, is_guarded)
        directional = _directional(total(labels)[..., 0], groups, is_guarded)
        return _combined(np.column_stack([dense(labels), sparse, directional]), stack.size)

    return log_p


def _true_sums(stack: Stack) -> Floats:
    return np.moveaxis(stack.whole(_feature_sums), -1, 0)


def _feature_sums(samples: Samples) -> Floats:
    return true_sums(samples.moderated_features(), samples.groups).T


def _sparse(sums: Floats, stack: Stack, is_guarded: bool) -> Floats:
    """Simes' rule over the moderated t-tests. What a scaled feature lacks of 1 is its d0 s0^2."""
    dof, borrows = stack.batch.groups.dof, 1 - stack.whole(_is_outlier)
    (explained, total, welch), trust = sums, trust_for_sets(dof)
    noise, borrowed = pooled_noise(sums), trust * borrows * np.maximum(1 - total, 0.0)
    if is_guarded:
        ratios = welch / noise
        usual = np.maximum(ratios.mean(axis=-1, keepdims=True), 1.0)
        noise, borrowed = noise * np.maximum(ratios, usual), borrowed * usual
    noise, prior_dof = noise + borrowed, trust * (stack.batch.prior_dof or 0.0)
    unexplained = noise / (noise + explained)
    return combine.simes_of_t_tests(unexplained, dof + borrows * prior_dof, dof + prior_dof)


def _directional(sums: Floats, groups: Groups, is_guarded: bool) -> Floats:
    """The t-test of the sum of the scaled features."""
    (explained, *_), noise = sums, guarded_noise(sums, is_guarded)
    return tails.beta_below(noise / (noise + explained), groups.dof / 2, 0.5)


def _combined(components: Floats, sizes: Ints | int) -> Floats:
    """For one feature it is the moderated t-test."""
    return np.where(
        sizes == 1, components[:, 2], combine.cauchy(components, _SHARES / _SHARES.sum())
    )
