import numpy as np
import pytest

from setsweep_tasks.design.reduction import Reduction
from setsweep_tasks.design.samples import Groups


def reduced(groups, count):
    covariates = np.random.default_rng(0).standard_normal((count, groups.n)) + groups.labels
    return covariates, Reduction(groups).adjusted_for(covariates)


@pytest.mark.parametrize("groups", [Groups(12, 8), Groups(5, 15), Groups(14)])
def test_the_map_is_orthonormal_and_removes_the_covariates(groups):
    covariates, reduction = reduced(groups, 3)
    left = reduction.groups
    matrix = reduction.apply(np.eye(groups.n)).values
    contrasts = np.eye(left.n) - bool(groups.n2) / left.n
    assert left.dof == groups.dof - 3
    np.testing.assert_allclose(contrasts @ matrix.T @ matrix @ contrasts, contrasts, atol=1e-12)
    np.testing.assert_allclose(covariates @ matrix @ contrasts, 0, atol=1e-12)


def test_samples_stay_close_to_what_they_were():
    _, reduction = reduced(Groups(30, 30), 2)
    matrix = reduction.apply(np.eye(60)).values
    assert matrix[reduction.kept, np.arange(58)].mean() > 0.9


def test_a_feature_that_is_a_covariate_has_no_variance_left():
    covariates, reduction = reduced(Groups(12, 8), 2)
    assert not reduction.apply(3 * covariates + 5).varies().any()
