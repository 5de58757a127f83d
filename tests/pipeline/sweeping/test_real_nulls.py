"""Small seeded versions of the benchmarks `answers` and `counts`."""

import numpy as np
import pandas as pd
import pytest

import setsweep
from setsweep_tasks.design.samples import Groups
from support import draws


def some(kind, count, n=3):
    generator = np.random.default_rng(0)
    return [kind(draws.yeast(), Groups(n, n), generator) for _ in range(count)]


@pytest.mark.filterwarnings("ignore::setsweep.SweepWarning")
def test_a_draw_is_analysed_as_a_run_would():
    (draw,) = some(draws.true_contrast, 1)
    data = pd.DataFrame(draw.raw).add_prefix("G", axis=0).add_prefix("s", axis=1)
    sets = {f"{n:04}": data.index[draw.rows[members]] for n, members in enumerate(draw.sets)}
    groups = pd.Series([*"aaabbb"], data.columns)
    table = setsweep.sweep(data, groups, sets, transform="counts").sort_values("set")
    np.testing.assert_allclose(table["p_value"], draw.omnibus_p(), rtol=1e-6)
    np.testing.assert_allclose(table["enrichment_p"], draw.enrichment_p(), rtol=1e-6)
    assert list(table["differing_at_least"]) == list(draw.bounds())
    assert table["significant"].mean() > 0.5
    assert (table["enriched"] != "").any()


@pytest.mark.parametrize("kind", [draws.sample_null, draws.gene_null, draws.random_sets])
def test_enrichment_holds_its_level(kind):
    assert sum(draws.discoveries(draw.enrichment_p()) > 0 for draw in some(kind, 12)) <= 1


def test_the_bound_holds_its_level():
    assert sum(draw.bounds().any() for draw in some(draws.sample_null, 20)) <= 3


@pytest.mark.parametrize("kind", [draws.one_gene_dominates, draws.shallow_group])
def test_composition_and_depth_give_no_discovery(kind):
    assert [draws.discoveries(draw.omnibus_p()) for draw in some(kind, 2)] == [0, 0]
