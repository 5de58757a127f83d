"""Sample tables, from delimited text, workbooks and GSEA's CLS files."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from setsweep.errors import InputError, examples, suggestion
from setsweep.readers.text import tables
from setsweep.readers.text.decoding import TextOptions, lines, suffix

# Narrower than a matrix's missing values, since "none" and "-" can name a group.
BLANKS = frozenset({"", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan"})


@dataclass(frozen=True)
class SampleTable:
    """Columns of text, a row for each sample. Without ids, the rows follow the matrix's columns."""

    source: str
    ids: list[str] | None
    columns: dict[str, list[str]]
    folder: Path = field(default_factory=Path)
    delimiter: str = "\t"
    decimal: str | None = None  # the mark of its numbers, if the user named it
    copies: Path = field(default_factory=Path)  # the folder with copies of images at URLs

    def __len__(self) -> int:
        return len(self.ids if self.ids is not None else next(iter(self.columns.values())))

    def find(self, name: str) -> str | None:
        """The column of this name, in any case if that leaves no doubt."""
        if name in self.columns:
            return name
        alike = [column for column in self.columns if column.casefold() == name.casefold()]
        return alike[0] if len(alike) == 1 else None

    def header(self, name: str, flag: str) -> str:
        found = self.find(name)
        if found is None:
            raise InputError(
                f"{self.source} has no column {name!r}. {suggestion(name, self.columns)} "
                f"Name the column with {flag}."
            )
        return found

    def column(self, name: str, flag: str) -> list[str]:
        return self.columns[self.header(name, flag)]

    def columns_for(self, ids: Sequence[str]) -> dict[str, list[str]]:
        """With a row for each of these ids, which is empty if the table lacks it."""
        rows = {name: row for row, name in enumerate(self.ids or ())}
        return {
            header: [cells[rows[name]] if name in rows else "" for name in ids]
            for header, cells in self.columns.items()
        }

    def of_cells(self) -> "SampleTable":
        """As a table of cells or lanes, whose ids are the first column that has no repeats."""
        columns = filter(None, [self.ids, *self.columns.values()])
        distinct = (cells for cells in columns if len(set(cells)) == len(cells))
        return self if self.ids is None else replace(self, ids=next(distinct, self.ids))

    def unique_ids(self) -> list[str] | None:
        repeated = [name for name, count in Counter(self.ids or ()).items() if count > 1]
        if repeated or "" in (self.ids or ()):
            problem = f"repeats the sample ids {examples(repeated)}" if repeated else "lacks an id"
            raise InputError(
                f"{self.source} {problem}. Give each sample one row, with its id in the first "
                "column or in a column named 'sample'."
            )
        return self.ids

    def by_position(self, ids: Sequence[str]) -> "SampleTable":
        if len(self) != len(ids):
            raise InputError(
                f"{self.source} has {len(self)} labels, but the data have {len(ids)} samples "
                f"({examples(ids)}). It needs one label for each, in their order."
            )
        return replace(self, ids=list(ids))


def numbered_ids(count: int) -> list[str]:
    """Ids for samples that have only a position, which sort in that order."""
    return [str(number).zfill(len(str(count))) for number in range(count)]


def read_samples(
    path: Path,
    options: TextOptions,
    group: str,
    expected: Collection[str],
    lists_cells: bool = False,
) -> SampleTable:
    """`expected` are the columns that the run needs, which helps to find the header."""
    if suffix(path) == ".cls":
        return SampleTable(str(path), None, {group: _read_cls(path, options)})
    rows = tables.read_rows(path, options)
    names, body = tables.split_header(rows, tables.find_header(rows, {group, "path", *expected}))
    names[0] = names[0].lstrip("# ")
    records = []
    for line, written in body:
        cells = tables.trimmed(written)
        if cells == names or (tables.is_comment(cells) and len(cells) < max(len(names), 2)):
            continue
        tables.check_width(path, (line, written), len(names), 1)
        records.append(cells + [""] * (len(names) - len(cells)))
    if not records:
        raise InputError(
            f"{path} has a header of {len(names)} columns and 0 rows. Add the samples."
        )
    repeated = [name for name, count in Counter(names).items() if name and count > 1]
    if repeated:
        raise InputError(f"{path} has several columns named {examples(repeated)}. Rename them.")
    values = [list(column) for column in zip(*records, strict=True)]
    columns = {name: column for name, column in zip(names, values, strict=True) if name}
    table = SampleTable(str(path), None, columns, path.parent, rows.delimiter)
    filled = [place for place, column in enumerate(values) if any(column)]
    first = filled[0]
    if len(filled) > 2 and tables.is_row_numbers(names[first], values[first]):
        numbers = [int(value) for value in values[first]]
        is_index = numbers == sorted(numbers) and str(numbers[0]) == values[first][0]
        if is_index and names[filled[1]] not in {group, *expected}:
            first = filled[1]
    named = table.find("sample")
    if named and lists_cells and len(set(columns[named])) < len(records):
        named = None
    return replace(table, ids=columns[named] if named else values[first])


def _read_cls(path: Path, options: TextOptions) -> list[str]:
    content = [line.strip() for _, line in lines(path, options) if line.strip()]
    if content and content[0].lower().startswith("#numeric"):
        raise InputError(f"{path} holds a continuous phenotype. setsweep compares groups.")
    counts = content[0].split() if content else []
    if len(content) < 3 or len(counts) < 2 or not all(map(str.isdecimal, counts)):
        raise InputError(
            f"{path} is not a CLS file. It needs a line of counts such as '48 2 1', a line of "
            "names such as '# ALL AML', and the labels."
        )
    names, labels = content[1].lstrip("#").split(), " ".join(content[2:]).split()
    seen = list(dict.fromkeys(labels))
    if (len(labels), len(names), len(seen)) != (int(counts[0]), int(counts[1]), int(counts[1])):
        raise InputError(
            f"{path} announces {counts[0]} samples in {counts[1]} classes, but has {len(labels)} "
            f"labels of {len(seen)} kinds and {len(names)} names. Mend it."
        )
    meaning = dict(zip(seen, seen if set(seen) == set(names) else names, strict=True))
    said = ", ".join(f"label {label} is {name}" for label, name in meaning.items())
    options.notes.remark(
        f"{path.name}: {said}. Its labels follow the order of the matrix's columns."
    )
    if seen != sorted(seen) and all(map(str.isdecimal, seen)) and set(seen) != set(names):
        options.notes.warn(
            f"{path.name} does not start with its lowest label. Names were given in order of first "
            f"appearance, as GSEA does ({said}). Check that this is what was meant."
        )
    return [meaning[label] for label in labels]
