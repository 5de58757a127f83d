"""Surrogate variables of the leukemia study, against the R package sva."""

import tempfile

import numpy as np
import pandas as pd
from harness import (
    CONFIG,
    LEUKEMIA,
    PEERS,
    has_r,
    measure,
    scanned_leukemia,
    setsweep,
    table,
    timed,
)
from scipy import linalg

from setsweep.sweeping.surrogates import estimate_surrogates


def main():
    if not has_r("sva"):
        return
    with tempfile.TemporaryDirectory() as out:
        count, their_seconds = measure(
            "Rscript", PEERS / "sva.R", LEUKEMIA, f"{out}/sva.tsv"
        ).out.split()[-2:]
        with scanned_leukemia() as (_, _, (scanned,), workspace):
            given = [(scanned.directions[0].data, scanned.directions[0].features.is_usable)]
            own_count = len(estimate_surrogates(given, "auto", workspace)[0])
            seconds, (ours,) = timed(lambda: estimate_surrogates(given, 2, workspace))
        ids = [sample.id for group in scanned.contrast.groups.values() for sample in group]
        theirs = pd.read_csv(f"{out}/sva.tsv", sep="\t", index_col=0).loc[ids, ["sv.1", "sv.2"]]
        decisions = []
        for flags in (
            ["--surrogates", 2],
            ["--samples", f"{out}/sva.tsv", "--covariate", "sv.1", "--covariate", "sv.2"],
        ):
            setsweep("run", CONFIG, *flags, out=out)
            decisions.append(
                pd.read_csv(f"{out}/results.tsv", sep="\t", index_col=0)["significant"].sort_index()
            )
    table(
        ["", "setsweep", "sva"],
        [
            ("factors found by `auto`", own_count, count),
            ("time for two surrogates", f"{seconds:.1f} s", f"{float(their_seconds):.1f} s"),
            ("discoveries of `omnibus` with them", *(f"{each.sum():,}" for each in decisions)),
        ],
    )
    print(
        "Least canonical correlation: "
        f"{np.cos(linalg.subspace_angles(ours.T, theirs.to_numpy()).max()):.5f}."
    )
    print(f"Decisions the same: {(decisions[0] == decisions[1]).mean():.1%}.")
