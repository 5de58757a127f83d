import numpy as np
import pytest

from setsweep_tasks.features.sample_check import (
    distances,
    features_used,
    principal_components,
    sample_sums,
)


def halves(count):
    return np.split(np.arange(count), 2)


def far(values, groups):
    return np.flatnonzero(distances(sample_sums([values], groups), groups)[1]).tolist()


def test_components_and_distances_are_those_of_the_whole_matrix():
    values = np.random.default_rng(0).normal(5, 1, (300, 10))
    unusable = np.array([[1.0] * 10, [np.nan, *range(9)]])
    sums = sample_sums([values[:100], unusable, values[100:]], halves(10))
    _, lengths, axes = np.linalg.svd(values - values.mean(axis=1, keepdims=True))
    components, shares = principal_components(sums)
    assert features_used(sums) == 300
    np.testing.assert_allclose(np.abs(components), np.abs(axes[:2].T * lengths[:2]))
    np.testing.assert_allclose(shares, lengths[:2] ** 2 / (lengths**2).sum())
    apart = np.linalg.norm(values[:, :5] - np.median(values[:, :5], axis=1)[:, None], axis=0)
    np.testing.assert_allclose(distances(sums, halves(10))[0][:5], apart / np.median(apart))


def test_many_samples_need_no_square_matrix():
    generator = np.random.default_rng(0)
    factors = generator.normal(size=(2, 4000))
    values = generator.normal(size=(300, 2)) * [2, 1] @ factors + generator.normal(size=(300, 4000))
    sums = sample_sums([values], halves(4000))
    assert sums.size < 600_000
    agreement = np.corrcoef(principal_components(sums)[0].T, factors)[:2, 2:].diagonal()
    assert np.abs(agreement).min() > 0.98


@pytest.mark.parametrize("count", [6, 40])
def test_a_noisy_or_mislabelled_sample_is_far_and_no_other(count):
    generator = np.random.default_rng(0)
    values = generator.normal(size=(2000, count))
    values[:, : count // 2] += generator.normal(0, 3, (2000, 1))
    assert far(values, halves(count)) == []
    assert far(values[:, [count - 1, *range(1, count - 1), 0]], halves(count)) == [0, count - 1]
    values[:, 1] += generator.normal(0, 2, 2000)
    assert far(values, halves(count)) == [1]


def test_a_sample_is_held_to_its_own_group_and_not_to_one_feature():
    values = np.random.default_rng(0).normal(size=(500, 20))
    values[:, :4] *= 3
    values[0, 10] += 40
    assert far(values, [np.arange(4), np.arange(4, 20)]) == []


def test_neither_of_two_is_the_odd_one():
    values = np.random.default_rng(0).normal(size=(500, 4)) * [9, 1, 1, 1]
    ratios, is_far = distances(sample_sums([values], halves(4)), halves(4))
    assert np.isnan(ratios).all()
    assert not is_far.any()
