"""Seeded property tests: what is written is read back, and rubbish gets a message."""

import csv
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from setsweep import InputError
from setsweep.common.notes import Notes
from setsweep.readers.features.chip import read_chip
from setsweep.readers.features.differences import read_differences
from setsweep.readers.samples.table import read_samples
from setsweep.readers.text.decoding import TextOptions
from setsweep.readers.text.matching import Ids
from setsweep.readers.text.numbers import Numbers
from support.reading import collections_in, listed, matrix_in, write_anew

names = st.from_regex(r"[A-Za-z0-9é][A-Za-z0-9é ,;./'-]{0,6}[A-Za-z0-9]", fullmatch=True)
encodings = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
ends = st.sampled_from(["\n", "\r\n", "\r"])


def options():
    return TextOptions(Notes())


def save(folder, name, rows, delimiter="\t", encoding="utf-8", end="\n"):
    with (Path(folder) / name).open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter, lineterminator=end).writerows(rows)
    return Path(folder) / name


@given(
    st.lists(names, min_size=6, max_size=12, unique=True),
    st.sampled_from("\t,;"),
    encodings,
    ends,
    st.booleans(),
)
def test_a_matrix_is_read_back(ids, delimiter, encoding, end, is_turned):
    samples, features = ids[:3], ids[3:]
    values = np.random.default_rng(len(ids)).normal(0, 100, (len(features), 3))
    rows = [
        ["id", *samples],
        *([name, *row] for name, row in zip(features, values.tolist(), strict=True)),
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = save(
            folder,
            "m.txt",
            zip(*rows, strict=True) if is_turned else rows,
            delimiter,
            encoding,
            end,
        )
        found, _ = matrix_in(path, samples)
    assert (list(found.columns), list(found.index)) == (samples, features)
    np.testing.assert_array_equal(found, values)


@given(
    st.dictionaries(names, names, min_size=2, max_size=8), st.sampled_from("\t,;"), encodings, ends
)
def test_a_sample_table_is_read_back(groups, delimiter, encoding, end):
    with tempfile.TemporaryDirectory() as folder:
        path = save(folder, "s.txt", [("id", "group"), *groups.items()], delimiter, encoding, end)
        table = read_samples(path, options(), "group", ())
    assert dict(zip(table.ids, table.columns["group"], strict=True)) == groups


@given(
    st.dictionaries(names, st.sets(names, min_size=1, max_size=5), min_size=1, max_size=5),
    encodings,
    ends,
)
def test_sets_are_read_back_from_every_form(sets, encoding, end):
    lines = [[key, "", *sorted(members)] for key, members in sets.items()]
    forms = {
        "a.gmt": lines,
        "a.gmx": zip(*(line + [""] * (7 - len(line)) for line in lines), strict=True),
        "a.tsv": [("term", "gene"), *((key, member) for key in sets for member in sets[key])],
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, rows in forms.items():
            (found,), _ = collections_in(save(folder, name, rows, "\t", encoding, end))
            assert listed(found) == sets


@given(st.floats(-1e9, 1e9).map(lambda x: round(x, 2)), st.sampled_from([",.", ".,", " ,", "'."]))
def test_numbers_are_read_back_in_any_style(value, marks):
    written = f"{value:,.2f}".translate(str.maketrans(",.", marks))
    assert Numbers.infer([written], "\t", None, "here").parse(written) == value


@given(st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7)), max_size=14))
def test_annotations_reach_exactly_the_ancestors(links):
    parents = {
        n: {min(link) for link in links if max(link) == n and min(link) != n} for n in range(8)
    }

    def lineage(n):
        return {n}.union(*map(lineage, parents[n]))

    with tempfile.TemporaryDirectory() as folder:
        stanzas = [
            [f"[Term]\nid: T:{n}\n" + "".join(f"is_a: T:{k}\n" for k in parents[n])]
            for n in parents
        ]
        (obo := Path(folder) / "o.obo").write_text("".join(stanza for (stanza,) in stanzas))
        gaf = save(
            folder,
            "a.gaf",
            (["db", "x", f"g{n}", "", f"T:{n}", "", "IDA", "", "P"] for n in parents),
        )
        (found,), _ = collections_in(obo, gaf)
    expected = {f"T:{k}": {f"g{n}" for n in parents if k in lineage(n)} for k in parents}
    assert listed(found) == expected


PIECES = [
    "\t",
    ",",
    ";",
    "\n",
    '"',
    " ",
    "#",
    "1",
    "2.5",
    "a",
    "b",
    "group",
    "gene",
    "NA",
    "#1.2\n",
    "3 2 1\n",
    "!Series_x",
    "\xff",
    "[Term]\n",
]
READERS = {
    "m.txt": lambda path: matrix_in(path, None),
    "n.txt": lambda path: matrix_in(path, ["a", "b"]),
    "s.txt": lambda path: read_samples(path, options(), "group", ()),
    "s.cls": lambda path: read_samples(path, options(), "group", ()),
    "c.chip": lambda path: read_chip(path, options()).genes_of(
        ["a", "1"], None, lambda: Ids(["b"]), Notes()
    ),
    "d.tsv": lambda path: read_differences(path, options()),
    **dict.fromkeys(
        ["a.gmt", "a.gmx", "a.csv"], lambda path: collections_in(path, features=["a", "b", "1"])
    ),
}


@pytest.mark.parametrize("name", READERS)
def test_rubbish_is_read_or_refused_but_never_crashes(name, tmp_path):
    generator, read = np.random.default_rng(0), 0
    for _ in range(600):
        text = "".join(generator.choice(PIECES, generator.integers(1, 25)))
        write_anew(tmp_path / name, text.encode("latin-1"))
        with suppress(InputError):
            READERS[name](tmp_path / name)
            read += 1
    assert read < 600
