"""What the benchmarks on drawn comparisons share."""

import tempfile
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from harness import PEERS, measure

from setsweep_tasks.design.samples import Groups
from support import draws

# The methods were tuned on other seeds.
SEED = 2026


def drawn(kind, study, sizes, count):
    """The same case gives the same draws in every benchmark, whatever their number."""
    key = zlib.crc32(f"{kind.__name__} {len(study.values)} {sizes}".encode())
    for number in range(count):
        yield kind(study, Groups(*sizes), np.random.default_rng([SEED, key, number]))


def described(kind, sizes):
    return f"{' v '.join(map(str, sizes))}, {kind.__name__.replace('_', ' ')}"


def mean(values, digits=1):
    """With its standard error."""
    return (
        f"{np.mean(values):.{digits}f} ± {np.std(values, ddof=1) / len(values) ** 0.5:.{digits}f}"
    )


def percent(happened):
    return f"{mean(100.0 * np.array(happened))}"


def null_cells(each_draws_p):
    """The per cent of draws with a discovery, and how much too frequent p < 0.001 is."""
    return (
        percent([draws.discoveries(p) > 0 for p in each_draws_p]),
        mean([1e3 * (p < 1e-3).mean() for p in each_draws_p], 2),
    )


def write_sets(draw, path):
    """A line for each set, with R's numbers of its rows."""
    Path(path).write_text("".join(" ".join(map(str, members + 1)) + "\n" for members in draw.sets))


def limma_p(some_draws, *methods):
    """For each draw, a table of its sets' p-values by each of limma's methods, after voom.

    They get the same genes and sets as setsweep.
    """
    with tempfile.TemporaryDirectory() as scratch:
        for number, draw in enumerate(some_draws):
            np.savetxt(f"{scratch}/{number}.counts", draw.raw[draw.rows], "%d")
            write_sets(draw, f"{scratch}/{number}.sets")
        measure("Rscript", PEERS / "voom.R", scratch, len(some_draws), *methods)
        return [pd.read_csv(f"{scratch}/{number}.csv") for number in range(len(some_draws))]
