import itertools

import numpy as np
import pytest

from setsweep import stats
from setsweep.config.choices import choose
from setsweep_tasks.design.samples import Groups, Samples
from setsweep_tasks.design.shuffles import Shuffles
from setsweep_tasks.engines.batch import Batch
from setsweep_tasks.engines.permutation import Scorer, permutation_test
from setsweep_tasks.registry import METHODS
from support import leukemia, slow
from support.samples import draw


@pytest.mark.parametrize("name", ["bs", "sd", "finite_t", "cq"])
def test_few_labellings_are_enumerated(name):
    x, y = draw(0, (5, 4), 12, shift=1)
    score = (
        (lambda a, b: slow.finite_t(a, b).statistic) if name == "finite_t" else getattr(slow, name)
    )
    result = getattr(stats, name)(x, y, null="permutation")
    assert result.pvalue == pytest.approx(slow.exact_p(score, x, y))
    assert (result.statistic, result.details) == (pytest.approx(score(x, y)), {"relabellings": 126})


def test_one_sample_has_its_signs_flipped():
    x, _ = draw(1, (7,), 12)
    scores = [
        slow.bs(x * np.array(signs)[:, None]) for signs in itertools.product((1, -1), repeat=7)
    ]
    assert stats.bs(x, null="permutation").pvalue == pytest.approx(
        np.mean(np.array(scores) >= scores[0] - 1e-9)
    )


@pytest.mark.parametrize(
    "name", [name for name, method in METHODS.items() if not method.engine.permutes]
)
def test_any_test_takes_a_permutation_null(name):
    x, y = draw(2, (9, 8), 6, shift=0.7)
    test, data = getattr(stats, name.replace("-", "_")), np.vstack([x, y])

    def score(labels):
        result = test(data[labels == 1], data[labels == 0])
        return result.statistic if name.startswith(("max", "cq")) else -result.log10_p

    (drawn,) = Shuffles(Groups(9, 8), 0).drawn(19)
    reached = sum(score(labels) >= score(Groups(9, 8).labels) - 1e-9 for labels in drawn)
    result = test(x, y, null="permutation", permutations=19)
    assert result.pvalue == pytest.approx((reached + 1) / 20)
    assert result.note == "at the floor of 19 relabellings" * (not reached)


def test_dull_sets_stop_early_and_open_ones_do_not():
    dull, strong = (
        stats.cq(*draw(3, (15, 15), shift=shift), null="permutation") for shift in (0, 3)
    )
    assert dull.details["relabellings"] == round(200 / dull.pvalue) < 5000
    assert strong.details["relabellings"] == 100_000


def test_stopping_early_is_valid():
    groups, generator = Groups(15, 15), np.random.default_rng(0)
    p = np.exp(
        [
            permutation_test(
                Scorer(lambda labels, w=w: labels @ w), Shuffles(groups, seed), 1999
            ).log_p
            for seed, w in zip(
                np.repeat(range(8), 1000), generator.standard_normal((8000, 30)), strict=True
            )
        ]
    )
    for level in (0.005, 0.05, 0.5):
        assert np.mean(p <= level) == pytest.approx(level, abs=3 * np.sqrt(level / 8000))


@pytest.mark.parametrize("groups", [Groups(12, 9), Groups(21), Groups(4, 4)])
@pytest.mark.parametrize("variance", ["unbiased", "leave-out", "pooled"])
def test_the_cheap_ceiling_of_cq_is_never_below_its_score(groups, variance):
    samples = Samples(np.random.default_rng(0).lognormal(0, 1.5, (30, groups.n)), groups)
    shuffles = Shuffles(groups, 0)
    with np.errstate(invalid="ignore"):
        scorer, labels = (
            METHODS["cq"].engine.scorer(samples, shuffles, {"variance": variance}),
            shuffles.independent(3000),
        )
        assert (scorer.ceiling(labels) >= scorer.exact(labels.astype(float))).all()


def test_strata_keep_their_group_sizes():
    shuffles = Shuffles(Groups(4, 4), 0, strata=(0, 0, 0, 1, 0, 1, 1, 1))
    listed = np.concatenate(list(shuffles.enumerated()))
    drawn = np.concatenate(list(shuffles.drawn(500)))
    assert len(listed) == shuffles.total == 16
    assert set(map(tuple, listed)) == set(map(tuple, drawn))
    assert (listed[:, [0, 1, 2, 4]].sum(axis=1) == 3).all()


@pytest.mark.long
def test_permuted_cq_holds_its_level_on_real_data():
    """Each run has its own set and its own false labels, so that the runs are independent."""
    generator, values = np.random.default_rng(0), leukemia.matrix()
    choice, groups, p = choose("cq", "cq", {}, 1999), Groups(37, 42), []
    for members in leukemia.some_sets(12, largest=100).values():
        own = values.loc[members].to_numpy()
        stack = np.array([own[:, generator.permutation(79)] for _ in range(10)])
        p += [
            np.exp(o.log_p)
            for o in choice.run(Batch.of(Samples(stack, groups), Shuffles(groups, 0)))
        ]
    assert np.mean(np.array(p) <= 0.005) <= 0.005 + 3 * np.sqrt(0.005 / len(p))
