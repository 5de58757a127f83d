"""Each shortcut gives the bits of the plain way."""

import gc
import pickle
import weakref

import numpy as np
import pytest

from setsweep_tasks.kernels.sums import summed
from setsweep_tasks.nulls import combine, tails
from setsweep_tasks.sets import FlatSets


def some_sets():
    generator = np.random.default_rng(0)
    return FlatSets.of([generator.choice(300, size, replace=False) for size in (0, 1, 7, 64, 299)])


@pytest.mark.parametrize("width", [1, 8, 13, 40])
def test_sums_over_members_are_those_of_scipy(width):
    sets, generator = some_sets(), np.random.default_rng(1)
    columns = generator.normal(size=(300, width))
    for weights in (None, generator.normal(size=len(sets.members))):
        membership = sets.matrix(300, weights)
        assert np.array_equal(summed(membership, columns), membership @ columns)


@pytest.mark.parametrize("count", [1, 5, 32, 33, 700])
@pytest.mark.parametrize("dof", [2, 7, 2000])
def test_the_search_of_simes_finds_the_minimum_among_ties_and_deep_tails(count, dof):
    generator = np.random.default_rng(count)
    t = generator.standard_t(dof, (40, count)) * np.geomspace(0.01, 300, 40)[:, None]
    t[::2] = t[::2].round(1)
    unexplained = np.maximum(dof / (dof + t**2), np.finfo(float).eps)
    expected = np.minimum(combine.simes(tails.beta_below(unexplained, dof / 2, 0.5)), 0)
    assert combine.simes_of_betas(unexplained, dof / 2, 0.5) == pytest.approx(expected, abs=1e-3)


def test_a_remembered_result_is_for_equal_arguments_only_and_goes_with_its_sets():
    sets, places, is_usable = some_sets(), np.array([2, 3]), np.arange(300) > 100
    size, first = len(pickle.dumps(sets)), sets.usable(places, is_usable)
    assert sets.usable(places.copy(), is_usable.copy()) is first
    is_usable[:] = True
    assert sets.usable(places, is_usable).sizes.tolist() == [7, 64] != first.sizes.tolist()
    assert len(pickle.dumps(sets)) == size
    kept = weakref.ref(sets.usable(places, is_usable))
    del sets
    gc.collect()
    assert kept() is None
