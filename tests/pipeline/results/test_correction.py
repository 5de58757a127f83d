import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests

from setsweep.results.correction import correct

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
