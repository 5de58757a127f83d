"""Competitive tests on the same draws of yeast: camera, GSEApy's preranked test, and ours."""

from importlib.util import find_spec

import numpy as np
import pandas as pd
from drawing import drawn, limma_p
from harness import has_r, table

from support import draws

CASES = ((draws.sample_null, 20), (draws.gene_null, 10), (draws.true_contrast, 5))
_SLOW_SHARE = 0.3  # GSEApy gets only the first of the draws


def preranked(draw):
    """By the moderated t, with the multilevel p-values that reach as deep as the correction."""
    import gseapy

    ranking = pd.Series(draw.moderated.t, [f"G{row}" for row in range(len(draw.rows))])
    sets = {str(n): list(ranking.index[members]) for n, members in enumerate(draw.sets)}
    found = gseapy.prerank(
        ranking.sort_values(),
        sets,
        min_size=1,
        max_size=5000,
        method="multilevel",
        eps=1e-10,
        threads=1,
    )
    return found.res2d["NOM p-val"].to_numpy(float)


def p_values(some_draws):
    found = {"setsweep": [draw.enrichment_p() for draw in some_draws]}
    if has_r("edgeR"):
        tables = limma_p(some_draws, "camera", "camera_estimated")
        found["`camera`"] = [own["camera"].to_numpy() for own in tables]
        found["`camera`, correlation estimated"] = [
            own["camera_estimated"].to_numpy() for own in tables
        ]
    if find_spec("gseapy"):
        found["GSEApy, preranked"] = [
            preranked(draw) for draw in some_draws[: round(_SLOW_SHARE * len(some_draws))]
        ]
    return found


def main():
    if not find_spec("gseapy"):
        print("GSEApy is not installed, so it is left out.")
    cells = {}
    for kind, count in CASES:
        for n in (3, 6):
            for name, each in p_values(list(drawn(kind, draws.yeast(), (n, n), count))).items():
                found = np.array([draws.discoveries(p) for p in each])
                cell = (
                    f"{found.mean():.0f}"
                    if kind is draws.true_contrast
                    else f"{np.count_nonzero(found)} of {len(found)}"
                )
                cells.setdefault(name, {}).setdefault(kind, []).append(cell)
    header = [
        "3 v 3, 6 v 6",
        "sample nulls with an enriched set",
        "gene nulls with one",
        "sets found, true",
    ]
    table(header, [(name, *map(", ".join, own.values())) for name, own in cells.items()])
