"""Choose the reader for a file of sets."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from setsweep.common.notes import Notes
from setsweep.errors import InputError
from setsweep.readers.sets.collection import Collection
from setsweep.readers.sets.gmt import add_gmt
from setsweep.readers.sets.gmx import add_gmx
from setsweep.readers.sets.ontology import Evidence, read_gene_ontology
from setsweep.readers.sets.pairs import add_pairs
from setsweep.readers.text import tables
from setsweep.readers.text.decoding import TextOptions, stem, suffix
from setsweep.readers.text.ids import texts

# Formats with tabs between their cells. Any other file is told by its content.
_BY_SUFFIX = {".gmt": add_gmt, ".gmx": add_gmx}


def read_collections(
    files: Sequence[str], evidence: Evidence, options: TextOptions
) -> list[Collection]:
    paths = [Path(file) for file in dict.fromkeys(files)]
    ontologies, annotations = ([p for p in paths if suffix(p) == kind] for kind in (".obo", ".gaf"))
    if bool(ontologies) != bool(annotations) or len(ontologies) > 1:
        raise InputError(
            "The Gene Ontology needs one ontology and its annotations: "
            "give both, as --sets go.obo --sets species.gaf."
        )
    if not ontologies and (evidence.kept or evidence.dropped):
        raise InputError("Evidence codes filter a GAF file, and none is among the sets. Drop them.")
    plain = [path for path in paths if path not in ontologies + annotations]
    stems = [stem(path) for path in plain]
    names = [s if stems.count(s) == 1 else f"{s} ({n})" for n, s in enumerate(stems, 1)]
    collections = [_read_file(path, name, options) for path, name in zip(plain, names, strict=True)]
    if ontologies:
        collections += read_gene_ontology(ontologies[0], annotations, evidence, options)
    return collections


def from_mapping(sets: Mapping[Any, Iterable[Any]], notes: Notes) -> Collection:
    collection = Collection("sets", notes)
    for key, members in sets.items():
        if isinstance(members, str) or not isinstance(members, Iterable):
            raise InputError(f"The set {key!r} is {members!r}. Give a list of feature ids.")
        collection.add(str(key), "", texts(members))
    return collection.finished()


def _read_file(path: Path, name: str, options: TextOptions) -> Collection:
    kind, collection = suffix(path), Collection(name, options.notes)
    rows = tables.read_rows(path, options, delimiter="\t" if kind in _BY_SUFFIX else None)
    is_ragged = len({len(tables.trimmed(cells)) for _, cells in rows.head}) > 2
    by_content = add_gmt if is_ragged and rows.delimiter == "\t" else add_pairs
    _BY_SUFFIX.get(kind, by_content)(rows, collection)
    if not any(len(entry.members) for entry in collection.sets):
        raise InputError(
            f"{path} holds no set with members. A GMT line is an id, a description and the "
            "members, with tabs between them."
        )
    return collection.finished()
