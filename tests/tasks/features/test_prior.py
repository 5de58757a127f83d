import numpy as np
import pytest

from setsweep_tasks.design.samples import Groups, Samples
from setsweep_tasks.features.effects import Effects, EffectSummaries
from setsweep_tasks.features.prior import fit_prior, moderated_t


def summaries(variances, groups, seed=0, spreads=1):
    noise = np.random.default_rng(seed).normal(size=(len(variances), groups.n)) * spreads
    return Effects.of(Samples(noise * np.sqrt(variances)[:, None], groups)).summaries


def variances(count, dof=8):
    return dof / np.random.default_rng(1).chisquare(dof, count)


def test_the_prior_and_its_trend_are_recovered():
    levels = np.linspace(0, 10, 20_000)
    prior = fit_prior(summaries(variances(20_000) * np.exp(-levels / 4), Groups(3, 3)), levels)
    assert prior.dof == pytest.approx(8, rel=0.1)
    assert np.abs(np.log(prior.variance) + levels / 4).max() < 0.15


def test_a_few_wild_features_do_not_set_the_prior():
    true = variances(5000)
    calm = fit_prior(summaries(true, Groups(3, 3)), None)
    true[:10], true[10:100] = 1e8, 1e-12
    wild = summaries(true, Groups(3, 3))
    assert fit_prior(wild, None).dof > 0.7 * calm.dof
    assert fit_prior(wild, None, robust=False).dof < 0.2 * calm.dof


def test_with_few_features_the_t_is_the_ordinary_one():
    own = summaries(variances(30), Groups(4, 4))
    found = moderated_t(own, fit_prior(own, None))
    assert found.dof == 6
    np.testing.assert_allclose(found.t, own.estimate / np.sqrt(own.variance))


def test_a_small_noisy_group_keeps_the_level():
    own = summaries(variances(40_000), Groups(8, 40), spreads=np.repeat([2, 1], [8, 40]))
    assert (moderated_t(own, fit_prior(own, None)).log_p < np.log(1e-3)).mean() < 1.5e-3
    assert (np.abs(own.estimate / np.sqrt(own.variance)) > 3.5).mean() > 1e-2


def test_one_residual_never_vouches_for_equal_variances():
    squares = np.random.default_rng(0).chisquare(1, 5000) ** 0.9
    assert fit_prior(EffectSummaries(squares, squares, squares, 1), None).dof == pytest.approx(10)
