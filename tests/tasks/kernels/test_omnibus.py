"""The C kernel, for each kind of processor that this one can stand for, against NumPy."""

import itertools
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from setsweep_tasks.choice import Choice
from setsweep_tasks.design.regression import Regression
from setsweep_tasks.design.samples import Groups, Prior, Samples, unit_rows
from setsweep_tasks.design.shuffles import Shuffles
from setsweep_tasks.engines import batch as batching
from setsweep_tasks.engines.batch import Batch
from setsweep_tasks.kernels import loading
from setsweep_tasks.methods.shared import compiled
from support import needs

FEATURES = 1100
# Around the widths of vectors, tiles and chunks, and the largest set with neighbours.
SIZES = [1, 2, 3, 4, 5, 6, 7, 8, 9, 16, 17, 31, 32, 33, 57, 65, 129, 140, 300, 1000, 1001]


def regression(n, covariates):
    generator = np.random.default_rng(n)
    nuisance = np.linalg.qr(np.c_[np.ones(n), generator.standard_normal((n, covariates))])[0].T
    pair = generator.standard_normal(n) + 0.2 * generator.standard_normal((2, n))
    column, scores = pair - pair @ nuisance.T @ nuisance
    return Regression(
        n, flips=False, nuisance=nuisance, column=column, instrument=unit_rows(scores)
    )


DESIGNS = {
    "2 v 2": Groups(2, 2),
    "3 v 3": Groups(3, 3),
    "3 v 14": Groups(3, 14),
    "one sample": Groups(8),
    "60 v 75": Groups(60, 75),
    "regression": regression(20, 4),
}


@pytest.fixture(params=["plain", "avx2", "avx512"])
def variant(request, monkeypatch):
    if not loading.library():
        needs.missing("the C kernel, which `make kernel` builds")
    if request.param not in loading.runnable_variants():
        pytest.skip(f"this processor lacks {request.param}")
    library = loading.load(request.param)
    monkeypatch.setattr(loading, "library", lambda: library)


def study(groups, shift=0.0, is_moderated=False, change=None, seed=0):
    generator = np.random.default_rng(seed)
    values = generator.standard_normal((FEATURES, groups.n))
    values += generator.standard_normal((FEATURES, 2)) @ generator.standard_normal((2, groups.n))
    values[::3] += shift * groups.direction
    values = groups.residualised(change(values) if change else values)
    prior = Prior(3.5, generator.uniform(0.5, 2, FEATURES)) if is_moderated else None
    samples = Samples(values, groups, prior)
    usable = np.flatnonzero(samples.varies())
    return samples, [generator.choice(usable, size, replace=False) for size in SIZES]


def log10_p(samples, sets, weights="guarded", features=None):
    batch = Batch(features or samples, sets, Shuffles(samples.groups, 0))
    return Choice("omnibus", "omnibus", {"weights": weights}).run(batch).log_p / np.log(10)


def by_numpy(*args):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(loading, "library", lambda: None)
        return log10_p(*args)


def agreed(*args):
    found = log10_p(*args)
    np.testing.assert_allclose(found, by_numpy(*args), rtol=0, atol=1e-7, equal_nan=False)
    return found


@pytest.mark.usefixtures("variant")
class TestEachVariant:
    @pytest.mark.parametrize("is_moderated", [False, True])
    @pytest.mark.parametrize("design", DESIGNS)
    def test_it_agrees_with_numpy(self, design, is_moderated):
        agreed(*study(DESIGNS[design], 2.0, is_moderated))

    def test_it_agrees_without_the_guard(self):
        agreed(*study(DESIGNS["regression"], 2.0), "equal")

    def test_it_agrees_where_a_dense_form_is_at_its_mean(self):
        samples, sets = study(Groups(3, 3), change=lambda values: values * np.eye(6)[0])
        agreed(samples, sets[:10])

    def test_it_keeps_a_small_spread_around_a_large_value(self):
        agreed(*study(Groups(5, 7), 2.0, change=lambda values: values + 1e9))

    def test_it_agrees_past_the_smallest_float(self):
        assert agreed(*study(Groups(70, 70), 3000.0)).min() < -320

    @pytest.mark.parametrize(
        "change",
        [
            lambda values: values[np.arange(FEATURES) % 12] * (-1) ** np.arange(FEATURES)[:, None],
            lambda values: values[np.zeros(FEATURES, int)],
            lambda values: values[:1] + 1e-3 * values,
        ],
        ids=["duplicates", "all the same", "too close for single precision"],
    )
    def test_it_agrees_on_features_that_are_alike(self, change):
        agreed(*study(Groups(5, 7), 2.0, change=change))

    @pytest.mark.parametrize("design", ["3 v 3", "3 v 14", "60 v 75"])
    def test_it_agrees_where_neighbours_tie(self, design):
        agreed(*study(DESIGNS[design], 1.0, change=lambda values: (values > 0) * 1.0))

    @pytest.mark.parametrize(
        ("design", "is_moderated"), list(itertools.product(["3 v 3", "60 v 75"], [False, True]))
    )
    def test_the_bits_are_the_same_in_any_company(self, design, is_moderated):
        samples, sets = study(DESIGNS[design], 2.0, is_moderated)
        sets = sets[:-2]

        def read(rows):
            prior = samples.prior and samples.prior.at(rows)
            return replace(samples, values=samples.values[rows], prior=prior)

        together = log10_p(samples, sets)
        assert list(log10_p(samples, sets, features=read)) == list(together)
        with ThreadPoolExecutor(2) as pool:
            thirds = list(pool.map(lambda k: log10_p(samples, sets[k::3][::-1]), range(3)))
        assert [list(own[::-1]) for own in thirds] == [list(together[k::3]) for k in range(3)]

    @pytest.mark.parametrize("is_moderated", [False, True])
    def test_relabelling_agrees_with_numpy(self, is_moderated, monkeypatch):
        samples, sets = study(Groups(5, 7), 2.0, is_moderated)
        batch = Batch(samples, [sets[0], sets[4], sets[14]], Shuffles(samples.groups, 0))
        labels = np.vstack([samples.groups.labels, batch.shuffles.independent(20)])
        choice = Choice("omnibus", "omnibus", {"weights": "guarded"})
        found = choice.relabelled_log_p(labels, batch)
        monkeypatch.setattr(loading, "library", lambda: None)
        np.testing.assert_allclose(found, choice.relabelled_log_p(labels, batch), atol=1e-7)

    @pytest.mark.parametrize("bad", [np.nan, np.inf])
    def test_a_value_that_is_no_number_spoils_only_its_sets(self, bad):
        samples, _ = study(Groups(3, 4))
        sets = [np.arange(start, start + size) for start in (0, 1) for size in (4, 50)]
        before = log10_p(samples, sets)
        samples.values[0, 2] = bad
        np.testing.assert_array_equal(log10_p(samples, sets), [np.nan, np.nan, *before[2:]])

    @pytest.mark.parametrize("member", [-1, FEATURES])
    def test_a_member_outside_the_features_is_refused(self, member):
        with pytest.raises(IndexError, match="not among the 1,100 features"):
            log10_p(study(Groups(3, 3))[0], [np.array([0, 1, member])])


def test_a_batch_may_be_cut_into_calls_and_shared_with_numpy(monkeypatch):
    samples, sets = study(Groups(4, 5), 2.0)
    sets = [np.arange(FEATURES), *sets[::-1]]
    expected = log10_p(samples, sets)
    monkeypatch.setattr(batching, "_BLOCK_CELLS", 1)
    monkeypatch.setattr(compiled, "_PRODUCTS_PER_CALL", 5000)
    found = log10_p(samples, sets)
    assert list(found) == [by_numpy(samples, sets[:1])[0], *expected[1:]]
