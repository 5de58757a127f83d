"""Each provider's files, as a collection and each set's namespace."""

import csv
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from setsweep.errors import InputError
from setsweep.named.catalogue import Name
from setsweep.readers.sets.collection import Collection, Entry, from_entries
from setsweep.readers.sets.evidence import Evidence
from setsweep.readers.sets.ontology import read_gene_ontology
from setsweep.readers.text.decoding import TextOptions, lines
from setsweep_tasks.arrays import Floats

GO_SIZES = range(5, 2001)


def parse_files(
    name: Name, files: Sequence[Path], evidence: Evidence, options: TextOptions
) -> tuple[Collection, list[str]]:
    entries: list[Entry] = []
    groups, weights = list[str](), None
    try:
        if name.kind == "go":
            for namespace in read_gene_ontology(files[0], files[1:], evidence, options):
                kept = [entry for entry in _entries(namespace) if len(entry[2]) in GO_SIZES]
                entries, groups = entries + kept, groups + [namespace.name] * len(kept)
        elif name.kind == "collectri":
            entries, weights = _regulons(files[0], options)
        elif name.kind == "reactome":
            entries = _reactome(_rows(files[0], options), name.species.latin)
        else:
            entries = list(map(_of_gmt, _rows(files[0], options)))
    except InputError:
        raise
    except (ValueError, KeyError, TypeError):
        entries = []
    if not entries:
        raise InputError(
            f"{files[-1]} holds no sets for {name} in the form that was expected. Remove it, to "
            "download it again."
        )
    return from_entries(str(name), entries, options.notes, weights), groups


def _entries(sets: Collection) -> Iterator[Entry]:
    for key, title, members in zip(sets.ids, sets.names, sets.members, strict=True):
        yield key, title, [sets.vocabulary[code] for code in members.tolist()]


def _rows(path: Path, options: TextOptions) -> Iterator[list[str]]:
    return (line.split("\t") for _, line in lines(path, options) if line.strip())


def _of_gmt(cells: list[str]) -> Entry:
    """WikiPathways starts a line with TITLE%RELEASE%ID%SPECIES."""
    key, _, *members = cells
    if "%WikiPathways_" in key:
        title, _, key, _ = key.rsplit("%", 3)
        return key, title, members
    return key, "", members


def _reactome(rows: Iterator[list[str]], species: str) -> list[Entry]:
    """A human pathway may hold a pathogen's accessions too, which are no Entrez ids."""
    genes = defaultdict(list)
    for gene, key, _, title, _, its_species in rows:
        if its_species.strip() == species and gene.isdecimal():
            genes[key, title.strip()].append(gene)
    return [(key, title, members) for (key, title), members in sorted(genes.items())]


def _regulons(path: Path, options: TextOptions) -> tuple[list[Entry], Floats]:
    targets = defaultdict(list)
    for row in csv.DictReader(line for _, line in lines(path, options)):
        targets[row["source"]].append((row["target"], float(row["weight"])))
    entries: list[Entry] = [
        (key, "", [gene for gene, _ in pairs]) for key, pairs in targets.items()
    ]
    return entries, np.array([weight for pairs in targets.values() for _, weight in pairs])
