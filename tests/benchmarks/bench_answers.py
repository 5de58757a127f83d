"""Enrichment and the bound on real nulls, and what enrichment finds between the yeast strains."""

import tempfile
from importlib.util import find_spec

import numpy as np
from drawing import described, drawn, mean, null_cells, percent
from harness import SHARED, setsweep, table
from scipy import sparse, special

from setsweep.store.store import Store
from setsweep_tasks.features.bounds import differing_at_least, least_ranks
from support import draws


def brain():
    folder = SHARED / "wager2008"
    with tempfile.TemporaryDirectory() as scratch:
        files = ["--samples", folder / "samples.tsv", "--atlas", folder / "atlas.nii.gz"]
        setsweep("ingest", *files, out=f"{scratch}/s.zarr")
        store = Store.open(f"{scratch}/s.zarr")
        chunks = range(-(-store.shape[0] // store.chunk_rows))
        values = np.concatenate([store.chunk(number) for number in chunks])
        regions = [np.isin(np.arange(len(values)), region.members) for region in store.regions]
    whole = np.isfinite(values).all(axis=1)
    return draws.RealStudy(
        values[whole], (), False, (sparse.csr_array(np.array(regions)[:, whole]),)
    )


def cases():
    # At 3 v 3 a rare draw decides the tail, so it needs the most draws.
    for n, count in ((3, 500), (6, 100), (15, 100)):
        yield "yeast", draws.yeast(), draws.sample_null, (n, n), count
        yield "yeast", draws.yeast(), draws.gene_null, (n, n), count
        yield "yeast", draws.yeast(), draws.random_sets, (n, n), 100
    for name, study in (("blood", draws.blood()), ("leukemia", draws.leukemia())):
        for sizes in ((3, 3), (20, 20), (8, 40)):
            yield name, study, draws.sample_null, sizes, 100
        yield name, study, draws.with_covariate, (6, 6), 100


def nulls():
    for name, study, kind, sizes, count in cases():
        is_all_null = kind in (draws.sample_null, draws.with_covariate)
        p, has_bound = zip(
            *(
                (d.enrichment_p(), is_all_null and d.bounds().any())
                for d in drawn(kind, study, sizes, count)
            ),
            strict=True,
        )
        yield (
            f"{name}, {described(kind, sizes)}",
            count,
            *null_cells(p),
            percent(has_bound) * is_all_null,
        )
    flips = drawn(draws.sign_flips, brain(), (30,), 200)
    yield "fMRI, 30, sign flips", 200, "", "", percent([draw.bounds().any() for draw in flips])


def compare_bounds():
    """On one real contrast, with nilearn's All-Resolution Inference."""
    if not find_spec("nilearn"):
        print("nilearn is not installed, so its bounds are left out.")
        return
    from nilearn.glm import thresholding

    study = draws.leukemia()
    (draw,) = drawn(draws.true_contrast, study, tuple(map(len, study.conditions)), 1)
    p = np.exp(draw.moderated.log_p)
    z = -special.ndtri(p)
    h = thresholding._compute_hommel_value(z, draws.ALPHA)
    theirs = [
        round(len(own) * thresholding._true_positive_fraction(z[own], h, draws.ALPHA))
        for own in draw.sets
    ]
    ours = differing_at_least(least_ranks(p, draws.ALPHA), draw.sets)
    print(
        f"Leukemia: {(ours == theirs).sum():,} of {len(ours):,} bounds equal nilearn's; "
        f"{(ours > 0).sum():,} are above 0, and the largest is {ours.max()}."
    )


def main():
    compare_bounds()
    found = (
        (
            f"{n} v {n}",
            mean(
                [
                    draws.discoveries(d.enrichment_p())
                    for d in drawn(draws.true_contrast, draws.yeast(), (n, n), 100)
                ]
            ),
        )
        for n in (3, 6, 15)
    )
    table(["between the yeast strains, 100 draws", "enriched sets"], found)
    table(
        ["null", "draws", "% with an enriched set", "p < 1e-3", "% with a bound above 0"], nulls()
    )
