import itertools

import numpy as np
import pytest

from setsweep_tasks.features.bounds import differing_at_least, least_ranks
from setsweep_tasks.features.prior import ModeratedT
from setsweep_tasks.sets import FlatSets


def closed_testing(p, members, alpha):
    """A set's size, less the most of it that lies in any set that Simes' test keeps."""
    most = 0
    for size in range(1, len(p) + 1):
        for group in itertools.combinations(range(len(p)), size):
            if (np.sort(p[list(group)]) > alpha * np.arange(1, size + 1) / size).all():
                most = max(most, len(set(group) & set(members)))
    return len(members) - most


@pytest.mark.parametrize("alpha", [0.05, 0.3])
def test_the_bound_is_that_of_closed_testing(alpha):
    generator, seen = np.random.default_rng(0), set()
    for _ in range(60):
        p = generator.random(8) ** generator.uniform(1, 8)
        sets = FlatSets.of([generator.choice(8, size, replace=False) for size in (1, 3, 5, 8)])
        expected = [closed_testing(p, members, alpha) for members in sets]
        assert list(differing_at_least(least_ranks(p, alpha), sets)) == expected
        seen |= set(expected)
    assert seen >= {0, 1, 2, 3, 4}


def test_a_feature_without_a_p_value_is_no_hypothesis():
    p, sets = np.array([0.02, 0.024]), FlatSets.of([np.array([0, 1])])
    padded = np.r_[p, np.full(50, np.nan)]
    assert differing_at_least(least_ranks(padded, 0.05), sets) == 2


@pytest.mark.parametrize("share", [0.0, 0.05, 0.6, 0.98])
def test_p_values_above_alpha_change_no_bound(share):
    generator = np.random.default_rng(1)
    t = generator.standard_t(9, 400) + 6 * (generator.random(400) < share)
    moderated = ModeratedT(np.r_[t, np.nan], 9.0)
    sets = FlatSets.of([generator.choice(400, size, replace=False) for size in range(1, 401, 7)])
    short, whole = moderated.small_p(0.05), np.exp(moderated.log_p)
    assert (short == 1).any()
    bounds = [differing_at_least(least_ranks(p, 0.05), sets) for p in (short, whole)]
    assert np.array_equal(*bounds)
