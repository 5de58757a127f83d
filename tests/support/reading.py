"""The readers alone, without a run."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd

from setsweep.common.notes import Notes
from setsweep.common.progress import Progress
from setsweep.config.loading import load
from setsweep.config.settings import Settings
from setsweep.plan.matching import match_sets
from setsweep.readers.matrices.formats import read_matrix
from setsweep.readers.matrices.matrix import Request
from setsweep.readers.sets.drafts import Source
from setsweep.readers.sets.evidence import Evidence
from setsweep.readers.sets.formats import read_sets, require_evidence, settled
from setsweep.readers.text.decoding import TextOptions
from setsweep.sweeping.reading import read_inputs


def said(notes):
    return " ".join([*notes.remarks, *(f"Warning: {text}" for text in notes.warnings)])


def collections_in(*files, features=(), columns=None, evidence=None):
    notes = Notes()
    asked = Source(Path("sets"), "sets", notes, columns, evidence or Evidence())
    drafts = read_sets(files, asked, TextOptions(notes))
    require_evidence(drafts, asked.evidence)
    return settled(drafts, features, asked), notes


def listed(collection):
    pairs = zip(collection.ids, collection.members, strict=True)
    return {key: {collection.vocabulary[number] for number in members} for key, members in pairs}


def sets_in(file, features, **options):
    """Each set's features, and what was said."""
    collections, notes = collections_in(file, features=features, **options)
    sets = match_sets(collections, list(features), notes)
    pairs = zip(sets.ids, sets.members, strict=True)
    return {key: {features[row] for row in rows} for key, rows in pairs}, said(notes)


def matrix_in(path, wanted=None, **options):
    notes = Notes()
    with ExitStack() as files:
        request = Request(TextOptions(notes), Path(), files, wanted, **options)
        matrix = read_matrix(str(path), request)
        blocks = list(matrix.blocks)
    values = np.concatenate([np.empty((0, len(matrix.samples))), *(rows for _, rows in blocks)])
    ids = [name for names, _ in blocks for name in names]
    return pd.DataFrame(values, ids, matrix.samples), said(notes)


def inputs_of(objects=None, **keys):
    """The stored values, all that was read, and what was said. Stores are kept as a run's are."""
    notes = Notes()
    inputs = read_inputs(
        load(Settings, None, keys),
        objects or {},
        lambda key: f"{key}.zarr",
        Path(),
        notes,
        Progress(),
    )
    store = inputs.store
    return pd.DataFrame(store.chunk(0), store.features, store.samples), inputs, said(notes)


def write_anew(path, content):
    """ext4 waits for the disk when a file is overwritten, which adds up over many rounds."""
    Path(path).unlink(missing_ok=True)
    Path(path).write_bytes(content)
