"""--calibrate beside camera and GSEA with permuted samples, on the same draws."""

import tempfile
from importlib.util import find_spec

import numpy as np
import pandas as pd
from drawing import SEED, percent, write_sets
from harness import PEERS, has_r, measure, table

from setsweep_tasks.design.samples import Groups
from support import draws
from support.enriched import calibrated

STUDIES, SIZE, COUNT = (draws.leukemia, draws.blood, draws.ovary), 9, 20
_PERMUTATIONS = 200


def by_camera(some_draws):
    with tempfile.TemporaryDirectory() as scratch:
        for number, draw in enumerate(some_draws):
            np.savetxt(f"{scratch}/{number}.values", draw.samples.values, "%.5f")
            write_sets(draw, f"{scratch}/{number}.sets")
        measure("Rscript", PEERS / "camera_draws.R", scratch, len(some_draws))
        return [pd.read_csv(f"{scratch}/{number}.csv") for number in range(len(some_draws))]


def by_gsea(draw):
    import gseapy

    values = pd.DataFrame(draw.samples.values).add_prefix("G", axis=0).add_prefix("s", axis=1)
    sets = {str(n): list(values.index[members]) for n, members in enumerate(draw.sets)}
    labels = ["a"] * SIZE + ["b"] * SIZE
    found = gseapy.gsea(
        values,
        sets,
        labels,
        permutation_type="phenotype",
        permutation_num=_PERMUTATIONS,
        min_size=1,
        threads=1,
    ).res2d
    return found.set_index("Term")["FDR q-val"].astype(float)[list(sets)].to_numpy()


def adjusted(some_draws):
    """Each method's adjusted p-values, by its own default correction."""
    plain = (draws.correction.correct(d.enrichment_p(), "by", draws.ALPHA)[1] for d in some_draws)
    yield "setsweep", list(plain)
    yield "setsweep `--calibrate`", [calibrated(draw.enrichment) for draw in some_draws]
    if has_r("limma"):
        tables = by_camera(some_draws)
        yield "`camera`", [each["camera"].to_numpy() for each in tables]
        yield "`camera`, correlation estimated", [each["estimated"].to_numpy() for each in tables]
    if find_spec("gseapy"):
        yield "GSEApy, samples permuted", list(map(by_gsea, some_draws))


def main():
    if not find_spec("gseapy"):
        print("GSEApy is not installed, so it is left out.")
    cells = {}
    for share in (0, 0.06):
        some_draws, planted = zip(
            *(
                draws.planted_sets(study(), Groups(SIZE, SIZE), generator, share=share)
                for place, study in enumerate(STUDIES)
                for generator in np.random.default_rng([SEED, place, bool(share)]).spawn(COUNT)
            ),
            strict=True,
        )
        for name, values in adjusted(some_draws):
            pairs = [
                (each <= draws.ALPHA, true) for each, true in zip(values, planted, strict=True)
            ]
            false = percent([found[~true].sum() / max(found.sum(), 1) for found, true in pairs])
            power = [percent([found[true].mean() for found, true in pairs])] if share else []
            cells.setdefault(name, []).extend([*power, false])
    header = ["", "% of nulls with a discovery", "% of planted sets found", "false discoveries, %"]
    table(header, [(name, *row) for name, row in cells.items()])
