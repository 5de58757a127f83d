"""Rows that are not genes: totals, unassigned reads, decoys, and single-cell antibodies, guides or
peaks."""

import re
from collections.abc import Iterable, Sequence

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
# MaxQuant's, FragPipe's, DIA-NN's and Spectronaut's.
_DECOY = re.compile(r"REV__|CON__|rev_|contam_|Cont_|cRAP-|DECOY_")
_FLAG = re.compile(
    r"(?i)(potential.)?contaminant|reverse|only.identified.by.site|decoy|[EP]G.Is(Decoy|Contaminant)"
)
_MARKS = frozenset({"+", "true", "1", "1.0", "yes"})
GENES = "Gene Expression"
_NAMES_OF_GENES = {"gene expression", "gene_expression", "gex", "rna"}


def is_tally(name: str) -> bool:
    """Whether HTSeq, STAR or the like use this name for reads that belong to no gene."""
    return bool(_TALLY.fullmatch(name))


def has_tallies(names: list[str]) -> bool:
    return bool(_TALLY.search("\n".join(names)))


def is_flag(column: str) -> bool:
    """Whether the column marks decoys, contaminants, or proteins known by a modified site alone."""
    return bool(_FLAG.fullmatch(column))


def are_decoys(names: Sequence[str], flags: Iterable[Sequence[str]]) -> Bools:
    """Or contaminants. A protein group is one by its id if all of its members are."""
    by_id = [all(map(_DECOY.match, name.split(";"))) for name in names]
    marked = ([cell.casefold() in _MARKS for cell in cells] for cells in flags)
    return np.asarray(np.any([by_id, *marked], axis=0), bool)


def is_named_as_genes(kind: str) -> bool:
    return kind.casefold() in _NAMES_OF_GENES


def genes_among(types: Sequence[str], source: object, notes: Notes) -> Bools:
    """Which features to read, by Cell Ranger's feature types. All are read if they are of one type,
    or if the column holds something else, such as biotypes."""
    is_gene = np.array(list(map(is_named_as_genes, types)), bool)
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
