import itertools

import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests

from setsweep.results.correction import correct
from setsweep.results.steps import Family, harmonic

METHODS = {"by": "fdr_by", "bh": "fdr_bh", "holm": "holm", "bonferroni": "bonferroni"}


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("count", [1, 2, 7, 100, 3000])
def test_each_correction_has_the_bits_of_statsmodels(name, count):
    generator = np.random.default_rng(count)
    for power in (1, 3, 12):
        p = generator.random(count) ** power
        # With ties, and with values at their very thresholds.
        for values in (p, p.round(3).clip(1e-300), 0.05 * np.arange(1, count + 1) / count):
            decided, adjusted, *_ = multipletests(values, 0.05, METHODS[name])
            np.testing.assert_array_equal(correct(values, name, 0.05), (decided, adjusted))


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("power", [1, 3, 12])
def test_ranges_that_are_sorted_apart_give_the_same_bits(name, power):
    p = np.random.default_rng(power).random(3000).round(4).clip(1e-4) ** power
    edges, family, ascending = (
        np.r_[0, np.geomspace(1e-12, 1, 60)],
        Family(name, 0.05, 3000),
        np.sort(p),
    )
    cuts = np.r_[ascending.searchsorted(edges), len(p)]
    cuts = cuts[: family.bins_to_sort(edges, np.diff(cuts)) + 1]
    steps = family.joined([family.stretch(ascending[a:b], a) for a, b in itertools.pairwise(cuts)])
    decided, adjusted, *_ = multipletests(p, 0.05, METHODS[name])
    np.testing.assert_array_equal((steps.decided(p), steps.adjusted(p)), (decided, adjusted))
    if name == "holm":
        ranks = np.argsort(np.argsort(p, kind="stable"))
        np.testing.assert_array_equal(steps.levels(p[decided]), 0.05 / (len(p) - ranks[decided]))


def test_a_long_harmonic_sum_has_the_bits_of_numpy():
    for count in (2**20 + 1, 5_012_400):
        assert harmonic(count) == np.sum(1 / np.arange(1, count + 1))
