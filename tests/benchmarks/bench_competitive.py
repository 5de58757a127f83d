"""Competitive tests on the same draws of yeast: camera, two preranked tests, and ours."""

import math
from importlib.util import find_spec

import numpy as np
import pandas as pd
from drawing import drawn, limma_p
from harness import has_r, table

from support import draws

CASES = ((draws.sample_null, 20), (draws.gene_null, 10), (draws.true_contrast, 5))
LIMMA = {
    "camera": "`camera`",
    "camera_estimated": "`camera`, correlation estimated",
    "preranked": "`cameraPR`, ranks taken as independent",
}
_SLOW_SHARE = 0.15  # GSEApy gets only the first of the draws


def found_by_gseapy(draw):
    """Ranked by the moderated t. Its p-values cannot reach BY's level, so its own FDR decides."""
    import gseapy

    ranking = pd.Series(draw.moderated.t, [f"G{row}" for row in range(len(draw.rows))])
    sets = {str(n): list(ranking.index[members]) for n, members in enumerate(draw.sets)}
    found = gseapy.prerank(
        ranking.sort_values(), sets, min_size=1, max_size=5000, permutation_num=100, threads=1
    )
    return (found.res2d["FDR q-val"] < draws.ALPHA).sum()


def discoveries(some_draws):
    yield "setsweep", [draws.discoveries(draw.enrichment_p()) for draw in some_draws]
    if has_r("edgeR"):
        tables = limma_p(some_draws, *LIMMA)
        for method, name in LIMMA.items():
            yield name, [draws.discoveries(own[method].to_numpy()) for own in tables]
    if find_spec("gseapy"):
        first = some_draws[: math.ceil(_SLOW_SHARE * len(some_draws))]
        yield "GSEApy, preranked", [found_by_gseapy(draw) for draw in first]


def cell(kind, found):
    if kind is draws.true_contrast:
        return f"{np.mean(found):.0f}"
    return f"{np.count_nonzero(found)} of {len(found)}"


def main():
    if not find_spec("gseapy"):
        print("GSEApy is not installed, so it is left out.")
    cells = {}
    for kind, count in CASES:
        for n in (3, 6):
            for name, found in discoveries(list(drawn(kind, draws.yeast(), (n, n), count))):
                cells.setdefault(name, {}).setdefault(kind, []).append(cell(kind, found))
    header = ["3 v 3, 6 v 6", "sample nulls with an enriched set", "gene nulls", "sets found, true"]
    table(header, [(name, *map(", ".join, own.values())) for name, own in cells.items()])
