"""Sound files, damaged at random, are read or refused. None may end in a traceback."""

import json
from pathlib import Path

import numpy as np
import pytest

from setsweep import InputError
from setsweep.common.notes import Notes
from setsweep.readers.features.chip import read_chip
from setsweep.readers.samples.id_column import merged, with_fitting_ids
from setsweep.readers.samples.table import read_samples
from setsweep.readers.text import tables
from setsweep.readers.text.decoding import TextOptions
from setsweep.readers.text.matching import Ids
from support.reading import matrix_in, sets_in, write_anew

ROUNDS = 60
GENES = [f"G{number}" for number in range(8)]
SETS = {"GO:001": GENES[:4], "GO:002": GENES[2:7]}
PIECES = [
    *'\t\n\n,;|"#: 0-.[]{}',
    "NA",
    " /// ",
    " // ",
    "NOT",
    "é",
    "\xa0",
    "1e999",
    "G1",
    "\\ud800",
]


def lines(top, line):
    pairs = ((key, gene) for key, members in SETS.items() for gene in members)
    return top + "".join(line.format(s=s, g=g, n=n) + "\n" for n, (s, g) in enumerate(pairs))


def per_gene(top, line):
    return top + "".join(line.format(g=g, n=n) + "\n" for n, g in enumerate(GENES))


def sets(path):
    return sets_in(path, GENES)


def chip(path):
    found = read_chip(Path(path), TextOptions(Notes()))
    return found.genes_of([f"p{n}" for n in range(8)], None, lambda: Ids(GENES), Notes())


def sheet(path):
    table = read_samples(Path(path), TextOptions(Notes()), "group", ())
    table = with_fitting_ids(table, ["group"], lambda: [GENES, ["1"]], Notes())
    return merged(table, ["group"], Notes())


def matrix(path):
    return matrix_in(path, ["a", "b"])


STAR = per_gene("N_unmapped\t1\t1\t1\n", "{g}\t{n}\t0\t{n}")
MARKET = {
    "matrix.mtx": "%%MatrixMarket matrix coordinate integer general\n8 2 3\n1 1 4\n2 2 5\n8 1 6\n",
    "features.tsv": per_gene("", "E{n}\t{g}\tGene Expression"),
    "barcodes.tsv": "a\nb\n",
}
# The file that is damaged comes first.
STUDIES = {
    "table": (
        sets,
        {"a.txt": lines("#tax\tGene\tGO_ID\tQualifier\tterm\n", "1\t{g}\t{s}\t-\tx {s}")},
    ),
    "no header": (sets, {"a.txt": lines("", "{g},{s},TAS,Homo sapiens")}),
    "lists": (sets, {"a.txt": per_gene("gene\tGO\n", "{g}\tGO:001;GO:00{n}")}),
    "side by side": (sets, {"a.csv": "x,y\nG1,G2\nG3,G4\nG5,\n"}),
    "marks": (sets, {"a.csv": per_gene(",x,y\n", "{g},1,0")}),
    "GMT": (sets, {"a.gmt": "S\tna\tG1,1.0\tG2,1.0\nT\t\tG3 /// G4\tG5\n"}),
    "GMT by content": (sets, {"a.txt": "S\tna\tG1\tG2\tG6\nT\t\tG3\tG5\n"}),
    "GMX": (sets, {"a.gmx": "S\tT\nna\tna\nG1\tG2\nG3\t\n"}),
    "JSON": (sets, {"a.json": json.dumps({k: {"a": "1", "genes": m} for k, m in SETS.items()})}),
    "chip": (chip, {"a.txt": per_gene("#x\nID\tacc\tabout\n", "p{n}\tN{n}\tN // {g} // x")}),
    "sheet": (sheet, {"a.csv": lines("run,name,group\n", "r{n},{g},x")}),
    "matrix": (
        matrix,
        {"a.txt": per_gene("id\tname\tLFQ a\tLFQ b\tnote\n", '"e{n}"\t{g}\t{n}\tNA\tx')},
    ),
    "series": (
        matrix,
        {
            "a.txt": per_gene("!Series_x\t1\n!series_matrix_table_begin\nID\ta\tb\n", "{g}\t1\t{n}")
            + "!series_matrix_table_end\n"
        },
    ),
    "first counts": (matrix, {"c/a.tab": STAR, "c/b.tab": STAR}),
    "later counts": (matrix, {"c/b.tab": STAR, "c/a.tab": STAR}),
    **{name: (matrix, {f"c/{n}": MARKET[n] for n in (name, *MARKET)}) for name in MARKET},
}


def mutated(text, generator):
    for _ in range(generator.integers(1, 4)):
        start = generator.integers(len(text) + 1)
        end = start + generator.choice([0, 1, 3, 12, len(text)], p=[0.3, 0.3, 0.2, 0.1, 0.1])
        text = text[:start] + generator.choice(["", text[start:end] * 2, *PIECES]) + text[end:]
    return text


@pytest.mark.parametrize("name", STUDIES)
def test_a_damaged_file_is_read_or_refused(name, monkeypatch):
    # So that even these few lines are cut and parsed in bulk.
    monkeypatch.setattr(tables, "_HEAD_ROWS", 5)
    read, files = STUDIES[name]
    Path("c").mkdir()
    for file, text in files.items():
        Path(file).write_text(text)
    (file, text), generator, refused = next(iter(files.items())), np.random.default_rng(0), 0
    read(Path(file).parts[0])
    for _ in range(ROUNDS):
        write_anew(file, mutated(text, generator).encode())
        try:
            read(Path(file).parts[0])
        except InputError:
            refused += 1
    assert refused < ROUNDS
