import numpy as np
import pytest
from scipy import integrate, stats

from setsweep_tasks.design.samples import Groups, Samples
from setsweep_tasks.features import enrichment, residuals, scores
from setsweep_tasks.features.effects import Effects
from setsweep_tasks.features.prior import fit_prior
from setsweep_tasks.sets import FlatSets

SETS = [np.arange(start, start + size) for start, size in ((0, 40), (30, 5), (100, 250))]


def scored(values, groups, sets=SETS, blocks=1):
    own = Effects.of(Samples(values, groups)).summaries
    pieces = np.array_split(np.arange(len(values)), blocks)
    each = [Effects.of(Samples(values[rows], groups)) for rows in pieces]
    read = residuals.EffectBlocks(each.__getitem__, pieces, own, groups)
    return scores.score_sets(residuals.Residuals.of(read, fit_prior(own, None)), FlatSets.of(sets))


def noise(n=8):
    return np.random.default_rng(0).normal(size=(1000, n))


@pytest.mark.parametrize("dof", [2, 4, 40])
@pytest.mark.parametrize(("shift", "inflation"), [(0.5, 0.3), (6, 2), (-30, 9)])
def test_the_p_value_is_the_integral_that_its_formula_gives(dof, shift, inflation):
    size, features, effects, sharing = 60, 5000, 1.5, 7
    usual = np.log(1 + sharing * (size * (1 - size / features) / 100) ** 0.3)
    logs = np.linspace(-6, 12, 20_001)
    seen = dof * max(inflation, 1) / np.exp(logs)
    posterior = stats.norm.pdf(logs, usual, 0.6) * stats.chi2.pdf(seen, dof) * seen
    tail = 2 * stats.norm.sf(abs(shift) / np.sqrt(np.exp(logs) + effects))
    expected = integrate.trapezoid(posterior * tail) / integrate.trapezoid(posterior)
    given = scores.SetScores(*np.array([[size], [shift], [inflation]]), features, dof, effects)
    assert enrichment.enrichment_log_p(given, sharing) == pytest.approx(np.log(expected), abs=1e-3)


def test_scores_do_not_depend_on_blocks_or_on_other_sets(monkeypatch):
    whole = scored(noise(), Groups(3, 5))
    pieces = scored(noise(), Groups(3, 5), blocks=7)
    np.testing.assert_allclose([pieces.shift, pieces.inflation], [whole.shift, whole.inflation])
    monkeypatch.setattr(residuals, "_MOST_SUMS", 1)
    alone = scored(noise(), Groups(3, 5), SETS[:0:-1], blocks=7)
    assert list(alone.inflation) == list(pieces.inflation[:0:-1])


def test_a_shift_of_all_features_is_no_enrichment():
    values = noise() * np.linspace(0.2, 2, 1000)[:, None]
    shifted = values + 3 * Groups(4, 4).labels
    expected = scored(values, Groups(4, 4)).shift
    np.testing.assert_allclose(scored(shifted, Groups(4, 4)).shift, expected, atol=1e-9)


def test_noise_that_a_set_shares_counts_against_it():
    groups, shared = Groups(20, 20), noise(40)
    shared[:40] += 0.6 * groups.labels
    calm = enrichment.enrichment_log_p(scored(shared, groups), 3)[0]
    shared[:40] += Samples(np.random.default_rng(1).normal(size=(1, 40)), groups).residuals
    assert (
        calm
        < np.log(1e-5)
        < np.log(1e-2)
        < enrichment.enrichment_log_p(scored(shared, groups), 3)[0]
    )
