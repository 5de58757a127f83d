"""Small studies on disk, and the command line run in this process."""

import contextlib
import io
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from setsweep.cli.main import execute
from setsweep.results.formats import read_tsv


@dataclass
class Ran:
    status: int
    out: str
    err: str


def cli(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = execute([str(argument) for argument in arguments])
    return Ran(status, out.getvalue(), err.getvalue())


def succeeds(*arguments):
    ran = cli(*arguments)
    assert ran.status == 0, ran.err
    return ran


def refusal(*arguments):
    ran = cli(*arguments)
    assert ran.status == 2, ran.out + ran.err
    return ran.err


def results(folder):
    return read_tsv(Path(folder) / "results.tsv")


def skipped(folder):
    return read_tsv(Path(folder) / "skipped.tsv")


def record(folder):
    return json.loads((Path(folder) / "run.json").read_text())


def snapshot(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def gmt(sets):
    return "".join("\t".join([key, "", *members]) + "\n" for key, members in sets.items())


class Study:
    """60 genes by 16 samples. The first ten genes, the set `hit`, are higher in group a."""

    def __init__(self, folder, genes=60, sizes=(9, 7)):
        generator = np.random.default_rng(0)
        self.folder, self.out = Path(folder), Path(folder) / "out"
        ids = [f"s{number:02}" for number in range(sum(sizes))]
        values = generator.normal(6, 1, (genes, len(ids)))
        values[:10, : sizes[0]] += 2
        self.matrix = pd.DataFrame(values.round(4), [f"G{n}" for n in range(genes)], ids)
        self.matrix.index.name = "gene"
        self.samples = pd.DataFrame(
            {"group": np.repeat(["a", "b"], sizes)}, pd.Index(ids, name="sample")
        )
        names = list(self.matrix.index)
        self.sets = {
            "hit": names[:10],
            "dull": names[10:35],
            "small": names[35:41],
            "wide": names[5:],
        }
        self.write()

    def write(self):
        self.matrix.to_csv(self.folder / "matrix.tsv", sep="\t")
        self.samples.to_csv(self.folder / "samples.tsv", sep="\t")
        (self.folder / "sets.gmt").write_text(gmt(self.sets))

    def flags(self, **files):
        chosen = {"data": "matrix.tsv", "samples": "samples.tsv", "sets": "sets.gmt", "out": "out"}
        pairs = ((key, name) for key, name in (chosen | files).items() if name is not None)
        return [word for key, name in pairs for word in (f"--{key}", self.folder / name)]

    def run(self, *more, **files):
        self.ran = succeeds("run", *self.flags(**files), *more)
        return results(self.folder / files.get("out", "out"))

    def refusal(self, *more, **files):
        return refusal("run", *self.flags(**files), *more)


def three_answers(folder, third=0):
    """In a, `hit` and `most of hit` are up and `low` is down; of `one`, only G200 differs. The last
    `third` samples are the group c."""
    study = Study(folder, genes=900)
    study.matrix.iloc[:10, :9] += 2
    study.matrix.iloc[100:160, :9] -= 1.5
    study.matrix.iloc[200, :9] += 8
    names = list(study.matrix.index)
    del study.sets["small"]
    study.sets |= {"most of hit": names[:9], "low": names[100:160], "one": names[200:240]}
    study.samples.iloc[16 - third :, 0] = "c"
    study.write()
    return study
