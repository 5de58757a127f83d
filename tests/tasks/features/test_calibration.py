import numpy as np
import pytest
from scipy import special

from setsweep_tasks.features import calibration
from setsweep_tasks.features.calibration import NullCounts, cells_of, count_nulls, reaching
from setsweep_tasks.features.enrichment import posterior_log_p, signed_z
from setsweep_tasks.features.joint import joint_enrichment
from setsweep_tasks.features.z_table import tabulated_z


@pytest.mark.parametrize("dof", [3, 15, 200])
def test_the_table_gives_the_z_of_the_integral(dof):
    generator = np.random.default_rng(0)
    seen, expected = np.exp(generator.uniform(0, [[5], [3.5]], (2, 2000)))
    effects = generator.uniform(0, 5, 2000) * generator.integers(2, size=2000)
    shift = generator.uniform(1, 6, 2000) * np.sqrt(np.sqrt(seen * expected) + effects)
    exact = signed_z(posterior_log_p(shift, seen, expected, effects, dof), shift)
    errors = tabulated_z(shift, seen, expected, effects, dof) / exact - 1
    assert abs(errors.mean()) < 0.005
    assert np.abs(errors).max() < 0.05


def counts_of(real, null, sizes):
    pieces = [
        (null[None, :, start : start + 7], sizes[start : start + 7])
        for start in range(0, len(sizes), 7)
    ]
    return NullCounts(len(null), reaching(cells_of(real, sizes)), *count_nulls(pieces))


def test_adjusted_values_are_those_of_their_definitions():
    generator = np.random.default_rng(1)
    sizes, null = generator.integers(5, 2000, 150), np.abs(generator.normal(size=(199, 150)))
    real = generator.normal(np.arange(150) < 30, 1) * np.where(np.arange(150) < 30, 2, 1)
    counts, seen, drawn = counts_of(real, null, sizes), cells_of(real, sizes), cells_of(null, sizes)
    family_wise = np.array([(1 + (drawn.max(axis=1) >= cell).sum()) / 200 for cell in seen])
    np.testing.assert_allclose(counts.adjusted(True)[seen], family_wise)
    rates = np.array([(drawn >= cell).sum() / 199 / (seen >= cell).sum() for cell in seen])
    least = np.array([rates[seen <= cell].min() for cell in seen])
    expected = np.minimum(family_wise, np.maximum(least, family_wise.min()))
    np.testing.assert_allclose(counts.adjusted(False)[seen], np.minimum(expected, 1), atol=1e-12)
    assert 0 < (family_wise <= 0.05).sum() < (expected <= 0.05).sum()


def test_many_sets_that_come_together_need_the_best_to_pass():
    """A tenth of the draws lift all sets alike, so 100 real ones that high are no surprise."""
    null = np.where(np.arange(200)[:, None] < 20, 3.0, 0.0) * (np.arange(100) < 20)
    sizes, real = np.full(100, 50), np.full(100, 3.0)
    assert counts_of(real, null, sizes).adjusted(False)[cells_of(real, sizes)].min() > 0.1


def test_draws_go_on_while_the_decision_is_open():
    def is_settled(z, draws):
        null, sizes = np.abs(np.random.default_rng(2).normal(size=(draws, 1))), np.array([50])
        return counts_of(np.array([z]), null, sizes).is_settled(False, 0.05)

    assert [is_settled(z, 256) for z in (0.5, 2.0, 6.0)] == [True, False, True]
    assert not is_settled(6.0, 40)


def test_directions_are_joined_as_the_real_ones_are():
    # Near z = 0 the Cauchy variate is too steep for the grid, but no decision is made there.
    z = 0.2 + np.abs(np.random.default_rng(3).normal(0, 2, (3, 500)))
    joint, _ = joint_enrichment(z, np.log(2 * special.ndtr(-z)))
    assert np.abs(calibration._joint_cells(z) - calibration._cells(joint))[joint > 1].max() <= 1
