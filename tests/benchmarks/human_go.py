"""Studies of any size over all of human GO: correlated noise, with a few sets that respond."""

import gzip
from functools import cache
from pathlib import Path

import numpy as np
import zarr
from harness import SHARED, setsweep

SETS = SHARED / "human-go" / "go.gmt.gz"
_FACTORS, _RESPONDING_SETS = 10, 10


@cache
def _sets():
    lines = gzip.decompress(SETS.read_bytes()).decode().splitlines()
    return [line.split("\t")[2:] for line in lines]


def _drawn(groups, size, every=1):
    """The genes, each sample's group, and the values: `size` samples of `ref`, and of each of so
    many other groups. In one of `every` of those, half the genes of 10 sets of its own rise by 2,
    or with many samples less; the noise is about 1.3."""
    generator = np.random.default_rng(0)
    genes = sorted({gene for members in _sets() for gene in members})
    names = np.repeat(["ref", *(f"g{n:03}" for n in range(groups))], size)
    values = generator.normal(0, 0.25, (len(genes), _FACTORS)) @ generator.normal(
        size=(_FACTORS, len(names))
    )
    values += generator.normal(size=values.shape)
    rows, shift = {gene: row for row, gene in enumerate(genes)}, 2 * min(1, 3 / size**0.5)
    for group in range(1, groups + 1, every):
        for place in generator.choice(len(_sets()), _RESPONDING_SETS):
            moved = [rows[gene] for gene in _sets()[place] if generator.random() < 0.5]
            values[moved, group * size : (group + 1) * size] += shift
    return genes, names, values


def _write_samples_and_sets(folder, names):
    ids = [f"s{n:04}" for n in range(len(names))]
    folder.mkdir(exist_ok=True)
    listed = (f"{sample}\t{name}\n" for sample, name in zip(ids, names, strict=True))
    (folder / "samples.tsv").write_text("sample\tgroup\n" + "".join(listed))
    (folder / SETS.name).symlink_to(SETS)
    return ids, ["--samples", folder / "samples.tsv", "--sets", SETS]


def write_study(folder, groups, size):
    """As text. Gives the flags of a run."""
    folder, (genes, names, values) = Path(folder), _drawn(groups, size)
    ids, flags = _write_samples_and_sets(folder, names)
    line = "%s" + "\t%.4f" * len(names) + "\n"
    with (folder / "expression.tsv").open("w") as file:
        file.write("\t".join(["gene", *ids]) + "\n")
        file.writelines(
            line % (gene, *row) for gene, row in zip(genes, (values + 8).tolist(), strict=True)
        )
    return ["--data", folder / "expression.tsv", *flags]


def write_screen(folder, groups):
    """Groups of 4, of which a tenth respond: as a store, and as a binary file for R."""
    genes, names, values = _drawn(groups, 4, every=10)
    ids, flags = _write_samples_and_sets(folder, names)
    values += 8
    values.T.copy().tofile(folder / "values.bin")
    zarr.create_array(folder / "plain.zarr", data=values, chunks=(256, len(ids)), compressors=None)
    for name, texts in (("genes", genes), ("ids", ids)):
        (folder / f"{name}.txt").write_text("\n".join(texts) + "\n")
    lists = ("--feature-ids", folder / "genes.txt", "--sample-ids", folder / "ids.txt")
    setsweep("ingest", "--data", folder / "plain.zarr", *lists, out=folder / "study.zarr")
    return ["--data", folder / "study.zarr", *flags]
