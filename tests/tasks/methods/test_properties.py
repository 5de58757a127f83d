"""What must hold of every registered test."""

import subprocess
import sys

import numpy as np
import pytest

from setsweep import InputError, stats
from setsweep.config.choices import choose
from setsweep_tasks.design.samples import Groups, Samples
from setsweep_tasks.design.shuffles import Shuffles
from setsweep_tasks.engines import batch as batching
from setsweep_tasks.engines.batch import Batch
from setsweep_tasks.registry import METHODS
from support.samples import draw

each_test = pytest.mark.parametrize("name", METHODS)
# These are for sets smaller than the sample.
NARROW = {"hotelling", "hotelling-unequal", "mlr", "hnlr"}


def run(name, *groups, **options):
    return getattr(stats, name.replace("-", "_"))(*groups, **options)


def cases(name):
    """Few enough samples that the permutation tests enumerate."""
    sizes = (6, 5) if METHODS[name].engine.permutes else (9, 8)
    return [
        draw(seed, sizes, 6 if seed < 2 or name in NARROW else 24, 0.5 * seed) for seed in range(4)
    ]


@each_test
def test_the_order_of_features_does_not_matter(name):
    for x, y in cases(name):
        # gct reads the features as a series, which may only be reversed.
        order = (
            np.arange(x.shape[1])[::-1]
            if name == "gct"
            else np.random.default_rng(0).permutation(x.shape[1])
        )
        assert run(name, x[:, order], y[:, order]).pvalue == pytest.approx(
            run(name, x, y).pvalue, rel=1e-6
        )


@each_test
def test_swapping_the_groups_changes_nothing(name):
    for x, y in cases(name):
        assert run(name, y, x).pvalue == pytest.approx(run(name, x, y).pvalue, rel=1e-6)


@each_test
@pytest.mark.parametrize(("shift", "tolerance"), [(17.0, 1e-6), (1e8, 1e-4)])
def test_a_common_shift_changes_nothing(name, shift, tolerance):
    for x, y in cases(name):
        moved = shift * np.linspace(1, 2, x.shape[1])
        assert run(name, x + moved, y + moved).pvalue == pytest.approx(
            run(name, x, y).pvalue, rel=tolerance
        )


@each_test
def test_a_hypothesised_difference_is_taken_off(name):
    x, y = cases(name)[2]
    difference = np.arange(x.shape[1])
    assert run(name, x + difference, y, difference=difference).pvalue == pytest.approx(
        run(name, x, y).pvalue, rel=1e-6
    )
    if METHODS[name].one_sample:
        assert run(name, x + 1e8, difference=1e8).pvalue == pytest.approx(
            run(name, x).pvalue, rel=1e-4
        )
    else:
        with pytest.raises(InputError, match="compares two groups"):
            run(name, x)


@each_test
def test_constant_features_are_left_out(name):
    x, y = cases(name)[0]
    result = run(name, *(np.column_stack([z, np.full(len(z), 0.1)]) for z in (x, y)))
    assert (result.pvalue, result.size) == (run(name, x, y).pvalue, 6)
    assert "1 constant feature left out" in result.note


def awkward():
    x, y = draw(0, (9, 8), 6)
    yield from (draw(1, (9, 8), p) for p in (1, 2, 3, 15, 16, 17))
    yield from (draw(2, sizes, 7) for sizes in ((2, 2), (3, 2), (3, 3), (4, 4)))
    yield np.tile(x, 2), np.tile(y, 2)
    yield np.tile(x[:, :1], 7), np.tile(y[:, :1], 7)
    yield x + 1e8, y
    yield x * 1e-12, y * 1e-12
    yield x * 1e12, y * 1e12
    yield x, x.copy()
    yield x, np.zeros_like(y)
    yield (x > 1) * 1.0, (y > 1) * 1.0


@each_test
def test_awkward_data_give_a_p_value_or_a_reason(name):
    answers, reasons = 0, []
    for x, y in awkward():
        for groups in [(x, y), (x,)][: 1 + METHODS[name].one_sample]:
            try:
                result = run(name, *groups)
            except InputError as error:
                reasons.append(str(error))
                continue
            assert 0 < result.pvalue <= 1
            assert np.isfinite([result.statistic, result.log10_p]).all()
            answers += 1
    assert all("cannot test these data: " in reason for reason in reasons)
    assert answers >= 6


@each_test
def test_a_large_difference_is_found(name):
    x, y = draw(3, (14, 12), 8, shift=0)
    noticed = run(name, 6 * x, y) if name == "lc" else run(name, x + 4, y)
    assert noticed.pvalue < 0.005


def some_sets(count=12):
    x, y = draw(4, (9, 8), 40)
    generator = np.random.default_rng(0)
    sets = [
        np.sort(generator.choice(40, size, replace=False)) for size in [6, 7, 25] * (count // 3)
    ]
    return Samples(np.ascontiguousarray(np.vstack([x, y]).T), Groups(9, 8)), sets


@each_test
def test_a_result_has_the_same_bits_in_any_batch(name):
    (samples, sets), choice = some_sets(), choose(name, name, {}, 0)
    shuffles = Shuffles(samples.groups, 5)
    together = list(choice.run(Batch(samples, sets, shuffles)))
    alone = [
        choice.run(Batch.of(Samples(samples.values[rows], samples.groups), shuffles))[0]
        for rows in sets
    ]
    assert (
        repr(together)
        == repr(alone)
        == repr(list(choice.run(Batch(samples, sets[::-1], shuffles)))[::-1])
    )


@pytest.mark.parametrize(
    "name", [name for name, method in METHODS.items() if method.engine.streams]
)
def test_a_set_read_in_blocks_gives_the_same_result(name, monkeypatch):
    values = np.random.default_rng(0).standard_normal((2500, 17))
    samples, choice, reads = Samples(values, Groups(9, 8)), choose(name, name, {}, 0), []
    shuffles = Shuffles(samples.groups, 0)
    (whole,) = choice.run(Batch.of(samples, shuffles))

    def read(rows):
        reads.append(len(rows))
        return Samples(values[rows], samples.groups)

    monkeypatch.setattr(batching, "_BLOCK_CELLS", 1)
    (streamed,) = choice.run(Batch(read, [np.arange(2500)], shuffles))
    assert streamed.log_p == pytest.approx(whole.log_p, rel=1e-8)
    assert max(reads) == 1024


@each_test
def test_relabelling_a_set_is_testing_the_relabelled_set(name):
    samples, sets = some_sets(3)
    for groups in [samples.groups, Groups(17)][: 1 + METHODS[name].one_sample]:
        shuffles, choice = Shuffles(groups, 0), choose(name, name, {}, 0)
        batch, labels = (
            Batch(Samples(samples.values, groups), sets, shuffles),
            shuffles.independent(3).astype(float),
        )
        expected = [
            [
                o.log_p
                for o in choice.run(Batch.of(shuffles.apply(batch.samples(rows), labels), shuffles))
            ]
            for rows in sets
        ]
        # The default interpolates its dense tails when there are many labellings.
        np.testing.assert_allclose(
            choice.relabelled_log_p(labels, batch),
            expected,
            atol=5e-3 if name == "omnibus" else 1e-7,
        )


@each_test
def test_each_is_documented(name):
    assert all(
        f"**{heading}.**" in METHODS[name].description
        for heading in ("Hypothesis", "Formula", "Assumptions")
    )


def test_the_tasks_import_no_pipeline_library():
    code = "import sys, setsweep_tasks.choice, setsweep_tasks.simulation.cells; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"dask", "zarr", "pandas", "setsweep", "numba"}
