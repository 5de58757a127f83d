"""A chip: the table that maps probes or ids to genes."""

from pathlib import Path

from setsweep.errors import InputError
from setsweep.readers.text import tables
from setsweep.readers.text.decoding import TextOptions

_SYMBOL_COLUMNS = ("gene symbol", "gene_symbol", "symbol", "hgnc_symbol", "gene_name", "gene name")
_NO_GENE = ("", "---", "NA", "N/A", "null")


def read_chip(path: Path, options: TextOptions) -> dict[str, list[str]]:
    """Each probe's genes: from a column with a name like 'Gene Symbol', or else the second."""
    rows = tables.read_rows(path, options)
    start = tables.find_header(rows)
    names = [name.lower() for name in tables.trimmed(rows.head[start][1])]
    key = next((place for place, name in enumerate(names) if name.startswith("probe")), 0)
    named = (names.index(name) for name in _SYMBOL_COLUMNS if name in names and name != names[key])
    column = next(named, int(key == 0))
    genes: dict[str, list[str]] = {}
    # The header is read as a row too: it matches no probe, and there may be none.
    for _, cells in rows.after(start):
        for gene in map(
            str.strip, cells[column].split("///") if len(cells) > max(key, column) else ()
        ):
            known = genes.setdefault(cells[key].strip(), [])
            if gene not in _NO_GENE and gene not in known:
                known.append(gene)
    if not any(genes.values()):
        raise InputError(
            f"{path} maps no probe to a gene. It needs a column of each, in that order."
        )
    return genes
