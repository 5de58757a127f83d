"""Single-cell files hold antibodies, guides and peaks beside the genes, under the same names."""

from collections.abc import Sequence

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import InputError, counted, examples
from setsweep_tasks.arrays import Bools

GENES = "Gene Expression"
_NAMES_OF_GENES = {"gene expression", "gene_expression", "gex", "rna"}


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
