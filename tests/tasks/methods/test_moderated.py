"""The moderated tests against slow transcriptions of their formulas."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from setsweep.config.choices import choose
from setsweep_tasks.design.samples import Groups, Prior, Samples
from setsweep_tasks.design.shuffles import Shuffles
from setsweep_tasks.engines.batch import Batch
from setsweep_tasks.nulls import quadratic

DESIGNS = [Groups(2, 2), Groups(3, 3), Groups(4, 9), Groups(5)]


def study(groups, size):
    generator = np.random.default_rng(size)
    values = generator.normal(size=(size, groups.n)) * generator.uniform(0.5, 2, (size, 1))
    prior = Prior(6.0, generator.uniform(0.5, 2, size))
    return Samples(values + groups.labels, groups, prior)


def run(name, samples, **options):
    batch = Batch.of(samples, Shuffles(samples.groups, 0))
    return np.exp(choose(name, name, options, 0).run(batch)[0].log_p)


def slow_simes(samples):
    groups, prior = samples.groups, samples.prior
    borrowed = min(groups.dof / 4, 1) * prior.dof
    variance = (samples.residuals**2).sum(axis=1) + borrowed * prior.variance
    dof = groups.dof + borrowed
    t = samples.difference * np.sqrt(groups.information * dof / variance)
    p = np.sort(2 * stats.t.sf(np.abs(t), dof))
    return (len(p) * p / np.arange(1, len(p) + 1)).min()


def slow_omnibus(samples):
    groups, centred, rank = samples.groups, samples.centred(), samples.groups.dof + 1
    scales = (centred**2).sum(axis=1) + samples.prior.dof * samples.prior.variance
    scaled, contrast = centred / np.sqrt(scales)[:, None], groups.directions(groups.labels)
    gram, parts = scaled.T @ scaled, []
    for ridge in np.trace(gram) / min(samples.size, rank) * np.array([1, 0.02]):
        form = gram @ np.linalg.inv(gram + ridge * np.eye(groups.n))
        weights = np.linalg.eigvalsh(form)[None, -rank:]
        tail = quadratic.log_tail(weights, np.ones_like(weights), contrast[None] @ form @ contrast)
        parts.append(np.exp(tail[0]))
    total = [scaled.sum(axis=0)[own] for own in groups.slices]
    directional = stats.ttest_ind(*total) if groups.n2 else stats.ttest_1samp(*total, 0)
    parts = np.minimum([*parts, slow_simes(samples), directional.pvalue], 0.99)
    return stats.cauchy.sf(np.array([0.3, 0.2, 0.4, 0.1]) @ stats.cauchy.isf(parts))


@pytest.mark.parametrize("groups", DESIGNS)
@pytest.mark.parametrize("size", [3, 40])
def test_they_follow_their_formulas(groups, size):
    samples = study(groups, size)
    assert run("simes", samples) == pytest.approx(slow_simes(samples), rel=1e-9)
    assert run("omnibus", samples, weights="equal") == pytest.approx(
        slow_omnibus(samples), rel=1e-5
    )


@pytest.mark.parametrize("groups", DESIGNS[1:])
@pytest.mark.parametrize("name", ["omnibus", "simes"])
def test_relabelling_gives_what_a_run_on_those_labels_would(name, groups):
    samples, shuffles = study(groups, 12), Shuffles(groups, 0)
    labels = shuffles.independent(4).astype(float)
    (found,) = choose(name, name, {}, 0).relabelled_log_p(labels, Batch.of(samples, shuffles))
    expected = [
        run(name, replace(samples, values=v)) for v in shuffles.apply(samples, labels).values
    ]
    np.testing.assert_allclose(np.exp(found), expected, rtol=0.02)


def test_a_set_that_is_read_in_blocks_gets_the_same_result(monkeypatch):
    samples = study(Groups(3, 3), 2500)
    expected = run("omnibus", samples)
    monkeypatch.setattr("setsweep_tasks.engines.batch._BLOCK_CELLS", 1)

    def read(rows):
        return Samples(samples.values[rows], samples.groups, samples.prior.at(rows))

    batch = Batch(read, [np.arange(2500)], Shuffles(samples.groups, 0))
    (outcome,) = choose("omnibus", "omnibus", {}, 0).run(batch)
    assert outcome.log_p == pytest.approx(np.log(expected))


def test_the_guard_allows_for_a_small_noisy_group():
    groups, generator = Groups(4, 16), np.random.default_rng(0)
    values = generator.normal(size=(4000, 30, 20)) * np.repeat([2, 1], [4, 16])
    batch = Batch.of(Samples(values, groups, Prior(6.0, np.full(30, 1.5))), Shuffles(groups, 0))
    guarded, equal = (
        np.mean(
            [o.log_p < np.log(0.05) for o in choose("", "omnibus", {"weights": w}, 0).run(batch)]
        )
        for w in ("guarded", "equal")
    )
    assert guarded < 0.07 < 0.5 < equal
