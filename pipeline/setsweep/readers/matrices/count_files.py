"""A folder with a file of counts for each sample: HTSeq, STAR, featureCounts, Salmon and others."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import InputError, counted, examples
from setsweep.readers.matrices.matrix import Matrix, Request, select_samples
from setsweep.readers.matrices.non_genes import is_tally
from setsweep.readers.matrices.spill import turned
from setsweep.readers.matrices.values import read_values
from setsweep.readers.samples.matching import find_samples, no_match
from setsweep.readers.text import tables
from setsweep.readers.text.columns import NOTHING, may_hold_ids, named_column, words_of
from setsweep.readers.text.decoding import suffix
from setsweep.readers.text.numbers import is_number
from setsweep_tasks.arrays import Bools, Floats

MOST_FILES = 100_000
_BY_PRODUCTS = frozenset(
    {".bam", ".bai", ".csi", ".sam", ".cram", ".crai", ".fastq", ".fq", ".fa", ".fasta", ".bw"}
    | {".gtf", ".gff", ".gff3", ".bed", ".summary", ".log", ".json", ".html", ".pdf", ".png"}
    | {".h5", ".md", ".sh", ".toml", ".zip", ".mtx", ".xlsx"}
)
_ZARR = ("zarr.json", ".zarray", ".zgroup")
# Of Salmon, kallisto, RSEM and others.
_COUNTS = ("numreads", "estcounts", "expectedcount", "rawcount", "readcount", "count", "counts")
_STRANDS = ["unstranded", "stranded_first", "stranded_second"]
_FEATURE_COUNTS = ["chr", "start", "end", "strand", "length"]
# A library is stranded if one strand has this share of what both have.
_STRANDED = 0.8


def is_count_folder(path: Path) -> bool:
    """Whether it is a folder other than zarr's, or a glob such as counts/*.genes.results."""
    if path.is_dir():
        return not any((path / name).exists() for name in _ZARR)
    return "*" in str(path) and not path.exists()


def count_files(path: Path) -> dict[str, Path]:
    """Those of the folder and its direct subfolders, or of the glob."""
    files = files_under(path, 2).items()
    return {name: file for name, file in files if suffix(file) not in _BY_PRODUCTS}


def files_under(path: Path, depth: int) -> dict[str, Path]:
    """The files down to that depth of the folder, or those of the glob, by relative path."""
    if path.is_dir():
        root, patterns = path, ["/".join("*" * n) for n in range(1, depth + 1)]
    else:
        root = next(folder for folder in path.parents if "*" not in str(folder))
        pattern = re.sub(r"\*+", "*", str(path.relative_to(root)))
        patterns = [pattern + "/*" * n for n in range(depth - 1)]
    found = itertools.chain.from_iterable(map(root.glob, patterns))
    files = list(itertools.islice(found, MOST_FILES + 1))
    if len(files) > MOST_FILES:
        raise InputError(
            f"{path} holds more than the limit of {MOST_FILES:,} files. Check the path."
        )
    named = {file.relative_to(root).as_posix(): file for file in sorted(files)}
    return {name: file for name, file in named.items() if "/." not in f"/{name}" and file.is_file()}


@dataclass(frozen=True)
class _Layout:
    """`key` is the column of ids, and `numeric` are the other columns that hold numbers."""

    names: list[str]
    key: int
    numeric: list[int]
    body: tables.Rows = field(repr=False)

    @property
    def kind(self) -> tuple[str, int]:
        return self.names[0], len(self.names)


def _layout(path: Path, request: Request) -> _Layout:
    rows = tables.read_rows(path, request.text)
    rows = rows.after(tables.find_top(rows))
    first = tables.trimmed(rows.cells_at(0))
    if any(map(is_number, first[1:])):
        names = ["", *(f"column {place + 1}" for place in range(1, len(first)))]
        # STAR has no header; the GDC's copies of its files give its columns these names.
        is_star = any(cells[0].startswith("N_") for _, cells in rows.head[:4])
        names = ["", *_STRANDS] if len(first) == 4 and is_star else names
    else:
        names, rows = tables.split_header(rows, 0)
    records = [cells for _, cells in rows.head if len(cells) >= len(names)]

    def holds_numbers(place: int) -> bool:
        cells = [text for record in records if (text := record[place].strip()) not in NOTHING]
        return 2 * sum(is_number(cell.replace(",", "")) for cell in cells) > len(cells)

    def holds_ids(place: int) -> bool:
        return not names[place] or may_hold_ids(names[place], (record[place] for record in records))

    key = next(filter(holds_ids, range(len(names))), 0)
    numeric = [place for place in range(len(names)) if place != key and holds_numbers(place)]
    ids = [cells[key] for cells in records]
    if len(records) < 2 or not numeric or 2 * len(set(ids)) <= len(ids) or names[0] == "Status":
        raise InputError(f"{path} is no table of ids and counts. Replace it, or remove it.")
    return _Layout(names, key, numeric, rows)


def read_count_files(path: Path, request: Request) -> Matrix:
    files = _of_one_kind(path, count_files(path), request)
    names = list(files)
    samples = select_samples(str(path), names, request, are_files=True)
    paths = [files[names[place]] for place in samples]
    reader = _Reader(request)
    ids, labels, values = reader.read(paths[0])
    request.notes.remark(
        f"Read {counted(len(paths), 'file')} of {path.name}, with the counts in {reader.column} "
        "(--layer)."
    )

    def rows() -> Iterator[Floats]:
        yield values[None]
        for file in paths[1:]:
            file_ids, _, counts = reader.read(file)
            if file_ids != ids:
                counts = counts[_order(file_ids, ids, file, paths[0])]
            yield counts[None]

    blocks = turned(rows(), ids, request.scratch)
    return Matrix(str(path), list(samples.values()), blocks, None, reader.id_name, labels)


def _of_one_kind(path: Path, files: dict[str, Path], request: Request) -> dict[str, Path]:
    """The files of counts, without the logs and tables that lie among them."""
    if request.wanted is not None and files:
        matched = find_samples(list(files), request.wanted, are_files=True)
        if not matched:
            raise no_match(str(path), request.wanted, list(files))
        if others := [name for place, name in enumerate(files) if place not in matched]:
            request.notes.remark(
                f"Left out of {path.name}, as not in the sample table: "
                f"{counted(len(others), 'file')} ({examples(others)})."
            )
        files = {name: file for place, (name, file) in enumerate(files.items()) if place in matched}
    quiet = replace(request, text=replace(request.text, notes=Notes()))
    kinds: dict[tuple[str, int], list[str]] = {}
    faults: dict[str, InputError] = {}
    for name, file in files.items():
        try:
            kinds.setdefault(_layout(file, quiet).kind, []).append(name)
        except InputError as fault:
            faults[name] = fault
    if not kinds:
        raise InputError(
            f"{path} is not a zarr array, AnnData or a setsweep store, nor a 10x folder, and has "
            "no files of counts. Give the path of the matrix itself."
            + "".join(f" {fault}" for fault in list(faults.values())[:1])
        )
    most, *rest = sorted(kinds.values(), key=len, reverse=True)
    if rest and len(rest[0]) == len(most):
        raise InputError(
            f"{path} has counts of two kinds, such as {most[0]!r} and {rest[0][0]!r}. Choose with "
            "a pattern in quotes, such as --data 'counts/*.genes.results'."
        )
    _check_strays(sorted(set(files) - set(most)), most, faults, request)
    return {name: files[name] for name in most}


def _check_strays(
    strays: list[str], kept: list[str], faults: dict[str, InputError], request: Request
) -> None:
    """A sample must not be lost because its only file is damaged, or from another program."""
    wanted = request.wanted or []
    present = set(find_samples(kept, wanted, are_files=True).values())
    samples = find_samples([*strays, *kept], wanted, are_files=True)
    for place, name in enumerate(strays):
        if place in samples and samples[place] not in present:
            raise faults.get(name) or InputError(
                f"{name} has other columns than {kept[0]}. Count all samples in one way."
            )
    if strays:
        request.notes.remark(
            f"Left out {counted(len(strays), 'file')} unlike the counts: {examples(strays)}."
        )


@dataclass
class _Reader:
    """Reads file after file, and requires each to have the first one's strandedness."""

    request: Request
    column: str = ""
    id_name: str = ""
    _strand: tuple[int, Path] | None = None

    def read(self, path: Path) -> tuple[list[str], dict[str, list[str]], Floats]:
        layout = _layout(path, self.request)
        names, places = layout.names, self._places(layout, path)
        words = [p for p in range(len(names)) if p != layout.key and p not in layout.numeric]
        texts = [layout.key, *(() if self.column else words)]
        pieces = list(read_values(layout.body, names, texts, places, self.request))
        if not pieces:
            raise InputError(f"{path} has no counts. Replace it, or remove it.")
        ids, *others = ([cell for text, _ in pieces for cell in text[n]] for n in range(len(texts)))
        values = np.concatenate([values for _, values in pieces])
        is_gene = ~np.array(list(map(is_tally, ids))) if len(places) > 1 else None
        chosen = 0 if is_gene is None else self._strand_of(values, is_gene, path)
        if not self.column:
            name, self.id_name = names[places[chosen]], names[layout.key]
            self.column = name if name.startswith("column ") else f"the column {name!r}"
        labels = {names[place]: cells for place, cells in zip(texts[1:], others, strict=True)}
        return ids, labels, values[:, chosen]

    def _places(self, layout: _Layout, path: Path) -> list[int]:
        """The column of counts, or STAR's three."""
        names, numeric = [name.lower() for name in layout.names], layout.numeric
        if self.request.layer:
            return [named_column(self.request.layer, layout.names, path, "--layer")]
        if set(_STRANDS).issubset(names):
            return [names.index(name) for name in _STRANDS]
        if names[1:6] == _FEATURE_COUNTS:
            numeric = [place for place in numeric if place > 5]
        plain = ["".join(words_of(name)) for name in layout.names]
        named = [plain.index(name) for name in _COUNTS if name in plain]
        if len(numeric) != 1 and not named:
            columns = examples(layout.names[place] for place in numeric or layout.numeric)
            raise InputError(
                f"{path} has its counts in one of {columns}. Name it with --layer; or if one file "
                "holds all samples, give that file as --data."
            )
        return (numeric if len(numeric) == 1 else named)[:1]

    def _strand_of(self, values: Floats, is_gene: Bools, path: Path) -> int:
        _, first, second = np.nansum(values[is_gene], axis=0)
        least = _STRANDED * (first + second)
        strand = 1 if first > least else 2 if second > least else 0
        self._strand = self._strand or (strand, path)
        first_strand, first_path = self._strand
        if strand != first_strand:
            raise InputError(
                f"The counts of {first_path} look {_STRANDS[first_strand]}, but those of "
                f"{path} look {_STRANDS[strand]}. Choose with --layer; unstranded suits any "
                "library."
            )
        return strand


def _order(file_ids: list[str], ids: list[str], path: Path, first: Path) -> list[int]:
    places = {name: place for place, name in enumerate(file_ids)}
    if len(places) == len(file_ids) == len(ids) and set(places) == set(ids):
        return [places[name] for name in ids]
    odd = sorted(set(file_ids).symmetric_difference(ids))
    raise InputError(
        f"{path} has {len(file_ids):,} rows and {first} has {len(ids):,}, and their ids differ"
        + f" ({examples(odd)})" * bool(odd)
        + ". One may be cut short, or counted with another annotation. Count it again."
    )
