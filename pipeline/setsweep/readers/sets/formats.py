"""Choose the reader for a file of sets."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from setsweep.errors import InputError
from setsweep.readers.sets.collection import Collection, Entry, from_entries
from setsweep.readers.sets.drafts import Draft, Source
from setsweep.readers.sets.evidence import Evidence
from setsweep.readers.sets.gmt import read_gmt, read_gmx
from setsweep.readers.sets.json_sets import is_json, read_json
from setsweep.readers.sets.layouts import read_by_content
from setsweep.readers.sets.members import plain_members
from setsweep.readers.sets.ontology import read_gene_ontology
from setsweep.readers.sets.weights import if_wanted, require_weights
from setsweep.readers.text import tables
from setsweep.readers.text.decoding import TextOptions, lines, stem, suffix
from setsweep.readers.text.ids import plain_spaces, texts
from setsweep.readers.text.matching import Ids

# Formats with tabs between their cells. Any other file is told by its content.
_BY_SUFFIX = {".gmt": read_gmt, ".gmx": read_gmx}


def read_sets(sets: Any, source: Source, options: TextOptions) -> list[Draft]:
    """`sets` are paths, a mapping from ids to members, or a DataFrame. `source` says what is asked
    of them all."""
    columns = source.columns
    if columns and (isinstance(sets, Mapping) or not (hasattr(sets, "columns") or len(sets))):
        raise InputError("--set-columns is for a table of sets, and there is none. Drop it.")
    if isinstance(sets, Mapping):
        drafts = [_from_mapping(sets, source)]
    elif hasattr(sets, "columns"):
        drafts = [_from_frame(sets, source)]
    else:
        drafts = _read_files([Path(file) for file in dict.fromkeys(sets)], source, options)
    return drafts


def require_evidence(drafts: Sequence[Draft], evidence: Evidence) -> None:
    if evidence.filters and not any(draft.has_evidence for draft in drafts):
        raise InputError(
            "Evidence codes filter a GAF file or a table with such a column, and none is among the "
            "sets. Drop them."
        )


def settled(drafts: Sequence[Draft], features: Sequence[str], asked: Source) -> list[Collection]:
    known = Ids(features)
    each = (draft.settle(known) for draft in drafts)
    collections = [plain_members(c, known, replace(asked, path=Path(c.name))) for c in each]
    require_weights(collections, asked.weights)
    return collections


def _read_files(paths: list[Path], asked: Source, options: TextOptions) -> list[Draft]:
    ontologies, annotations = ([p for p in paths if suffix(p) == kind] for kind in (".obo", ".gaf"))
    if bool(ontologies) != bool(annotations) or len(ontologies) > 1:
        raise InputError(
            "The Gene Ontology needs one ontology and its annotations: "
            "give both, as --sets go.obo --sets species.gaf."
        )
    plain = [path for path in paths if path not in ontologies + annotations]
    if asked.columns and not plain:
        raise InputError("--set-columns is for a table of sets, not for OBO and GAF. Drop it.")
    stems = [stem(path) for path in plain]
    names = [s if stems.count(s) == 1 else f"{s} ({n})" for n, s in enumerate(stems, 1)]
    has_table = any(suffix(path) not in _BY_SUFFIX for path in plain)
    drafts = []
    for path, name in zip(plain, names, strict=True):
        columns = None if has_table and suffix(path) in _BY_SUFFIX else asked.columns
        drafts.append(_read_file(replace(asked, path=path, name=name, columns=columns), options))
    if ontologies:
        found = read_gene_ontology(ontologies[0], annotations, asked.evidence, options)
        drafts += [Draft.of(collection, has_evidence=True) for collection in found]
    return drafts


def _read_file(source: Source, options: TextOptions) -> Draft:
    path, kind = source.path, suffix(source.path)
    if kind in _BY_SUFFIX:
        return _BY_SUFFIX[kind](tables.read_rows(path, options, delimiter="\t"), source)
    if kind in tables.WORKBOOKS:
        return read_by_content(tables.read_rows(path, options), source)
    numbered = lines(path, options, plain_spaces)
    number, first = next(((n, line) for n, line in numbered if line.strip()), (0, ""))
    numbered = itertools.chain([(number, first)], numbered)
    if kind == ".json" or is_json(first):
        return read_json(numbered, source)
    return read_by_content(tables.rows_of_text(path, numbered).required(), source)


def _from_mapping(sets: Mapping[Any, Iterable[Any]], source: Source) -> Draft:
    entries: list[Entry] = []
    weights: list[float] = []
    for key, members in sets.items():
        if isinstance(members, str) or not isinstance(members, Iterable):
            raise InputError(f"The set {key!r} is {members!r}. Give a list of feature ids.")
        weighted = _weights_of(members)
        entries.append((str(key), "", ids := texts(members if weighted is None else weighted)))
        weights += [1.0] * len(ids) if weighted is None else weighted.values()
    is_weighted = any(weight != 1 for weight in weights) or bool(source.weights)
    used = (
        if_wanted(np.array(weights), "the members' numbers", source, not source.weights)
        if is_weighted
        else None
    )
    return Draft.of(from_entries("sets", entries, source.notes, used))


def _weights_of(members: Any) -> dict[Any, float] | None:
    """If `members` maps each to a number. A Series of ids has a numbered index, and does not."""
    is_series = hasattr(members, "items") and hasattr(members, "index")
    if not isinstance(members, Mapping) and not (
        is_series and members.index.dtype.kind not in "iu"
    ):
        return None
    pairs = dict(members.items())
    if not all(isinstance(value, Real) and not isinstance(value, bool) for value in pairs.values()):
        return None
    return {member: float(value) for member, value in pairs.items()}


def _from_frame(frame: Any, source: Source) -> Draft:
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    rows = [texts(frame.columns), *map(texts, frame.itertuples(index=False))]
    return read_by_content(tables.Rows.of(source.path, "\t", enumerate(rows, 1)).required(), source)
