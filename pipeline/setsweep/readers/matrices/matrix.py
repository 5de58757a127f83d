"""What every reader of a matrix gives, and how its samples are matched to the sample table's."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from setsweep.common.notes import Notes
from setsweep.errors import InputError, counted, examples
from setsweep.readers.matrices.result_tables import refuse_results
from setsweep.readers.samples.matching import match_samples, no_match
from setsweep.readers.samples.table import SampleTable
from setsweep.readers.text.decoding import TextOptions
from setsweep_tasks.arrays import Floats

BLOCK_VALUES = 2**20
Block = tuple[list[str], Floats]


@dataclass(frozen=True)
class Matrix:
    """Blocks of ids and values (features, samples), read once. Some formats describe their samples.

    `labels` are other columns that could name the features, and are whole once the blocks are read.
    """

    source: str
    samples: list[str]
    blocks: Iterator[Block]
    table: SampleTable | None = None
    id_name: str = ""
    labels: Mapping[str, Sequence[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Request:
    """What a reader is asked for. `scratch` is a folder for large files, and `files` keeps the
    reader's own open while its blocks are read."""

    text: TextOptions
    scratch: Path
    files: ExitStack
    wanted: list[str] | None = None  # the sample table's ids, if it has any
    label_count: int | None = None  # its number of rows
    layer: str | None = None
    feature_ids: str | None = None
    sample_ids: str | None = None
    has_chip: bool = False
    id_column: str | None = None
    missing: str = ""  # a word that stands for a missing value
    are_intensities: bool = False

    @property
    def notes(self) -> Notes:
        return self.text.notes


def select_samples(
    source: str, names: Sequence[str], request: Request, are_files: bool = False
) -> dict[int, str]:
    """The places of `names` to read, with their ids: the wanted ones, or else all."""
    if request.wanted is None:
        chosen = dict(enumerate(names))
    else:
        chosen = match_samples(names, request.wanted, are_files)
        if not chosen:
            refuse_results(source, names)
            raise no_match(source, request.wanted, names)
        renamed = [f"{names[i]} as {name}" for i, name in chosen.items() if names[i] != name]
        if renamed:
            request.notes.remark(f"Sample ids were matched by spelling: {examples(renamed, 2)}.")
        others = [name for place, name in enumerate(names) if name and place not in chosen]
        if others:
            request.notes.remark(
                f"Left out of {Path(source).name}, as not in the sample table: "
                f"{counted(len(others), 'id')} ({examples(others)})."
            )
    refuse_results(source, chosen.values())
    repeated = [name for name, count in Counter(chosen.values()).items() if count > 1]
    if repeated:
        raise InputError(f"{source} has several samples named {examples(repeated)}. Rename them.")
    return chosen
