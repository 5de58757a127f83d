"""The levels of `--within`, as a store keeps them."""

import numpy as np

from setsweep.errors import InputError
from setsweep.readers.samples.table import BLANKS, SampleTable
from setsweep.store.writing import Writer
from setsweep_tasks.arrays import Ints


def write_levels(
    within: str | None, table: SampleTable | None, samples: list[str], writer: Writer
) -> list[Ints]:
    """Gives each level's columns, in the order of the levels' names."""
    if within is None:
        return [np.arange(len(samples))]
    if table is None:
        raise InputError("--within names a column of the sample table. Give --samples FILE.")
    name = table.header(within, "--within")
    table = table.by_position(samples) if table.ids is None else table
    levels = ["" if cell in BLANKS else cell for cell in table.columns_for(samples)[name]]
    if not any(levels):
        raise InputError(f"The column {name!r} of {table.source} is empty. Check --within.")
    writer.header["within"] = name
    writer.array("levels", levels, str)
    return [np.flatnonzero(np.array(levels) == level) for level in sorted(set(levels) - {""})]
