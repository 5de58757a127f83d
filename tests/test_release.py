"""Programs written against a release keep working, with the same results."""

import json
from pathlib import Path

import pandas as pd
import pytest

from support import release
from support.needs import ROOT

FOLDERS = {
    version: ROOT / "tests" / "data" / f"release-{version}" for version in ("1.0.0", "1.1.0")
}
RECORDS = {
    version: json.loads((folder / "record.json").read_text()) for version, folder in FOLDERS.items()
}
KEYS = ["test", "contrast", "collection", "set"]


@pytest.mark.parametrize("version", RECORDS)
def test_every_public_name_is_as_it_was(version):
    then, now = RECORDS[version]["surface"], release.surface()
    # An argument that was required may have become optional.
    was_required = {name for name, kind in then.items() if kind.endswith(" required")}
    now |= {name: now[name].rpartition(" ")[0] + " required" for name in was_required & set(now)}
    # A flag that took one value may have become repeatable.
    was_single = {name for name, kind in then.items() if kind.startswith("_StoreAction")}
    now |= {name: now[name].replace("_Append", "_Store") for name in was_single & set(now)}
    assert {name: now.get(name) for name in then} == then


@pytest.mark.parametrize("version", RECORDS)
def test_no_released_function_has_a_new_required_argument(version):
    then = RECORDS[version]["surface"]
    functions = {name.partition("(")[0] for name in then if "(" in name}
    added = {name: kind for name, kind in release.surface().items() if name not in then}
    assert not [n for n in added if n.partition("(")[0] in functions and "required" in added[n]]


def in_key_order(table):
    """Rows whose p-values tie up to rounding may change places between machines."""
    return table.sort_values(KEYS, ignore_index=True) if "set" in table else table


@pytest.mark.parametrize(
    ("version", "name"),
    [(version, name) for version in RECORDS for name in RECORDS[version]["commands"]],
)
def test_results_are_as_they_were(version, name):
    folder, out = FOLDERS[version], Path("out").absolute()
    assert release.run(folder / "inputs", RECORDS[version]["commands"][name].split(), out) == 0
    tables = list(folder.glob(f"{name}.*.tsv.gz"))
    assert tables
    for table in tables:
        old, new = release.read(table), release.read(out / table.stem.removeprefix(f"{name}."))
        assert list(new.columns[: old.shape[1]]) == list(old.columns)
        if "log10_p" in new:
            assert new["log10_p"].is_monotonic_increasing
        pd.testing.assert_frame_equal(
            in_key_order(new[old.columns]), in_key_order(old), rtol=1e-6, atol=1e-9
        )
