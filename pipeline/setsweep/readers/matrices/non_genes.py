"""Rows that are not genes: totals, unassigned reads, and single-cell antibodies, guides or
peaks."""

import re
from collections.abc import Sequence

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import InputError, counted, examples
from setsweep_tasks.arrays import Bools

# What a spreadsheet calls its last row, which is dropped if it is indeed the sum of the others.
TOTALS = frozenset({"total", "totals", "total:", "sum", "grand total"})
# Old HTSeq writes no underscores in front, and R may put an X there.
_TALLY = re.compile(
    r"^(?:X?__.+|Unassigned_.+|(?:X?_|N[_.])?"
    r"(?i:no.?feature|ambiguous|too.low.aqual|not.aligned|alignment.not.unique|unmapped|"
    r"multi.?mapping))$",
    re.MULTILINE,
)
GENES = "Gene Expression"
_NAMES_OF_GENES = {"gene expression", "gene_expression", "gex", "rna"}


def is_tally(name: str) -> bool:
    """Whether HTSeq, STAR or the like use this name for reads that belong to no gene."""
    return bool(_TALLY.fullmatch(name))


def has_tallies(names: list[str]) -> bool:
    return bool(_TALLY.search("\n".join(names)))


def genes_among(types: Sequence[str], source: object, notes: Notes) -> Bools:
    """Which features to read, by Cell Ranger's feature types. All are read if they are of one type,
    or if the column holds something else, such as biotypes."""
    is_gene = np.array([kind.casefold() in _NAMES_OF_GENES for kind in types], bool)
    others = dict.fromkeys(kind for kind, gene in zip(types, is_gene, strict=True) if not gene)
    if not is_gene.any():
        if any(kind.endswith(" Capture") for kind in others):
            if len(others) > 1:
                raise InputError(
                    f"{source} has no feature of the type {GENES!r}, and mixes {examples(others)}. "
                    "Keep one type."
                )
            notes.warn(f"The features are not genes, but {examples(others)}.")
        return ~is_gene
    if others:
        count = counted(int((~is_gene).sum()), "feature")
        notes.remark(f"Left out {count} other than genes: {examples(others)}.")
    return is_gene
