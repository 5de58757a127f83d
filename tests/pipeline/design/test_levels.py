"""--within: each level is swept as if it were the whole study."""

import nibabel
import numpy as np
import pandas as pd
import pytest

from setsweep import InputError, SweepWarning, sweep
from support.cells import SETS, cells, sums_of
from support.needs import shared
from support.studies import succeeds

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def assert_as_if_alone(together, alone, level):
    own = together[together["contrast"] == f"{alone['contrast'][0]} in {level}"]
    columns = ["set", "size", "p_value", "mean_difference", "top_features"]
    pd.testing.assert_frame_equal(own[columns].reset_index(drop=True), alone[columns], rtol=1e-9)


@pytest.mark.parametrize(
    "keys",
    [
        {"transform": "counts", "covariate": "age"},
        {"transform": "logcpm"},
        {"transform": "counts", "one_sample": True},
    ],
    ids=str,
)
def test_each_level_has_its_own_filter_and_factors(keys):
    data = cells()
    together = sweep(data, None, SETS, sum_by="sample", within="type", **keys)
    alone = sweep(data[data.obs["type"] == "B"], None, SETS, sum_by="sample", **keys)
    assert_as_if_alone(together, alone, "B")
    assert [name[-4:] for name in together.query("set == 'only_t'")["contrast"]] == ["in T"]
    assert "low counts" in together.attrs["skipped"][0]["reason"]


def test_levels_need_no_sums_and_may_hold_pairs():
    values = np.log2(sums_of(cells(), "sample", "type")[:100] + 1)
    table = pd.DataFrame(
        {"group": np.repeat(["a", "b"], 6), "type": ["B", "T"] * 6, "pair": list("112233") * 2},
        values.columns,
    )
    together = sweep(values, table, SETS, within="type", pair="pair")
    assert_as_if_alone(together, sweep(values, table[1::2], SETS, pair="pair"), "T")


def test_images_have_levels():
    volumes = np.random.default_rng(0).normal(size=(3, 3, 3, 10))
    atlas = nibabel.Nifti1Image(np.arange(27, dtype=np.int16).reshape(3, 3, 3) // 9, np.eye(4))
    table, keys = pd.DataFrame({"task": list("xy") * 5}), {"atlas": atlas, "one_sample": True}
    together = sweep(nibabel.Nifti1Image(volumes, np.eye(4)), table, within="task", **keys)
    alone = sweep(nibabel.Nifti1Image(volumes[..., 1::2], np.eye(4)), **keys)
    assert_as_if_alone(together, alone, "y")


def test_a_level_that_lacks_samples_is_skipped():
    data = cells()
    data = data[(data.obs["type"] == "T") | (data.obs["group"] == "a")]
    keys = {"sum_by": "sample", "within": "type", "transform": "counts"}
    with pytest.warns(SweepWarning, match="a vs b in B was skipped.*'b' has 0"):
        assert set(sweep(data, "group", SETS, **keys)["contrast"]) == {"a vs b in T"}
    with pytest.raises(InputError, match="No level of --within can be tested"):
        sweep(data, "group", SETS, within="sample")
    with pytest.raises(InputError, match="one group in each level"):
        sweep(data, "group", SETS, **keys | {"within": "group"})


def test_a_store_remembers_its_levels():
    cells().write_h5ad("c.h5ad")
    flags = ("--data", "c.h5ad", "--sum-by", "sample", "--transform", "counts")
    succeeds("ingest", *flags, "--within", "type", "--out", "apart.zarr")
    expected = sweep("c.h5ad", "group", SETS, sum_by="sample", within="type", transform="counts")
    pd.testing.assert_frame_equal(sweep("apart.zarr", "group", SETS), expected, check_exact=True)
    assert list(expected.loc[0, ["set", "contrast"]]) == ["hit", "a vs b in T"]
    succeeds("ingest", *flags, "--sum-by", "type", "--out", "together.zarr")
    with pytest.raises(InputError, match="Ingest again with --within type"):
        sweep("together.zarr", "group", SETS, within="type")


def test_interferon_leads_in_each_type_of_stimulated_cell():
    table = sweep(
        shared("kang/stimulated.h5ad"),
        "group",
        shared("wild/h.all.v7.0.symbols.gmt"),
        sum_by="sample",
        within="cell_type",
        transform="counts",
        contrast=("stim", "ctrl"),
    )
    best = table.loc[table.groupby("contrast")["enrichment_p"].idxmin()]
    assert len(best) == 5
    assert best["set"].str.contains("INTERFERON").all()
    assert (best["enrichment_z"] > 0).all()
