"""Single cells: summing half a million, and splits of donors between which nothing is true."""

import itertools
import resource
import sys
import tempfile
import warnings
from pathlib import Path

import anndata
import h5py
import numpy as np
import pandas as pd
from harness import SHARED, measure, setsweep, table
from scipy import sparse

from setsweep import sweep

CELLS, GENES, GENES_A_CELL = 500_000, 20_000, 1_000
DONORS, TYPES = 40, 10
DRAWN_CELLS = 10_000
READ = "import anndata, sys; anndata.read_h5ad(sys.argv[1])"


def write_cells(path):
    """As anndata writes them by default: uncompressed CSR. One block of cells is repeated."""
    generator = np.random.default_rng(0)
    donors, types = (generator.integers(count, size=CELLS) for count in (DONORS, TYPES))
    obs = pd.DataFrame(
        {
            "donor": pd.Categorical(donors),
            "cell_type": pd.Categorical(types),
            "group": pd.Categorical(donors % 2),
            "mitochondrial": generator.random(CELLS),
        },
        [f"cell{number}" for number in range(CELLS)],
    )
    var = pd.DataFrame(index=[f"gene{number}" for number in range(GENES)])
    anndata.AnnData(sparse.csr_matrix((CELLS, GENES)), obs, var).write_h5ad(path)
    gap, shape = GENES // GENES_A_CELL, (DRAWN_CELLS, GENES_A_CELL)
    drawn = {
        "indices": (np.arange(0, GENES, gap) + generator.integers(gap, size=shape)).astype("i4"),
        "data": generator.geometric(0.4, shape).astype("f4"),
    }
    with h5py.File(path, "r+") as file:
        file["X/indptr"][:] = np.arange(CELLS + 1) * GENES_A_CELL
        for name, block in drawn.items():
            del file["X"][name]
            stored = file["X"].create_dataset(
                name, (CELLS * GENES_A_CELL,), block.dtype, maxshape=(None,)
            )
            for start in range(0, len(stored), block.size):
                stored[start : start + block.size] = block.ravel()


def with_cpu_seconds(job):
    def spent():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before, measured = spent(), job()
    return measured, spent() - before


def summing():
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "cells.h5ad"
        write_cells(path)
        flags = ("--sum-by", "donor", "--within", "cell_type", "--transform", "counts")
        jobs = {
            "`anndata.read_h5ad`": lambda: measure(sys.executable, "-c", READ, path),
            "`setsweep ingest`, with TMM": lambda: setsweep("ingest", "--data", path, *flags),
        }
        runs = {name: with_cpu_seconds(job) for name, job in jobs.items()}
        print(f"{CELLS:,} cells by {GENES:,} genes, {path.stat().st_size / 1e9:.1f} GB")
    rows = [
        (name, f"{run.seconds:.1f} s", f"{cpu:.1f} s", f"{run.memory:,.0f} MB")
        for name, (run, cpu) in runs.items()
    ]
    table(["whole process", "wall time", "CPU time", "peak memory"], rows)


def splits():
    data = anndata.read_h5ad(SHARED / "kang" / "controls.h5ad")
    sets, chip = SHARED / "wild" / "h.all.v7.0.symbols.gmt", SHARED / "airway" / "features.tsv"
    donors, rows = sorted(set(data.obs["donor"])), []
    for name, within in (("all cells", None), ("each cell type", "cell_type")):
        differs = is_enriched = 0
        for pair in itertools.combinations(donors, 2):
            groups = {donor: "two" if donor in pair else "three" for donor in donors}
            with warnings.catch_warnings(action="ignore"):
                found = sweep(
                    data, groups, sets, chip=chip, sum_by="donor", within=within, transform="counts"
                )
            differs += found["significant"].any()
            is_enriched += found["enriched"].isin(["up", "down"]).any()
        rows.append((name, f"{differs} of 10", f"{is_enriched} of 10"))
    table(["donors' sums of", "splits with a set that differs", "with one enriched"], rows)


def main():
    summing()
    if (SHARED / "kang").exists():
        splits()
