"""Filled intensities: the three answers on real nulls, planted sets, and two studies' known
truth."""

import warnings

import numpy as np
import pandas as pd
from drawing import SEED, drawn, percent
from harness import SHARED, table

import setsweep
from setsweep.results.correction import correct
from support import draws, proteins

DRAWS, PLANTED_DRAWS, RANDOM_SETS = 200, 30, 2000
WAYS = ("fill", "drop")


def nulls():
    for name in ("hela", "ovarian"):
        for size in (3, 5, 10):
            found = {way: [] for way in WAYS}
            for draw in drawn(draws.sample_null, draws.proteins(name), (size, size), DRAWS):
                for way in WAYS:
                    found[way].append(proteins.discoveries(proteins.completed(draw, way)))
            for way in WAYS:
                yield name, size, way, *map(percent, np.transpose(found[way]))


def planted():
    for name in ("hela", "ovarian"):
        for size in (5, 10):
            shares = {way: [] for way in WAYS}
            study = draws.proteins(name)
            for draw, sets in drawn(proteins.planted_losses, study, (size, size), PLANTED_DRAWS):
                for way in WAYS:
                    done = proteins.completed(draw, way)
                    differs = correct(done.omnibus_p(), "by", draws.ALPHA)[0]
                    firsts = done.rows[[members[0] for members in done.sets]]
                    shares[way].append(
                        (differs & np.isin(firsts, np.concatenate(sets))).sum() / len(sets)
                    )
            yield name, size, *(percent(shares[way]) for way in WAYS)


def ubiquitin():
    folder = SHARED / "proteins" / "ubiquitin"
    for way in WAYS:
        row = (
            setsweep.sweep(
                folder / "proteinGroups.tsv.gz",
                folder / "samples.tsv.gz",
                SHARED / "human-go" / "go.gmt.gz",
                group="condition",
                contrast=("Ubi6", "Ctrl"),
                transform="intensities",
                incomplete=way,
            )
            .query("set == 'GO:0043130'")
            .iloc[0]
        )
        yield way, row["size"], f"{row['enrichment_z']:.1f}", row["differing_at_least"]


def spike_in():
    """Each amount against the next lower but two."""
    folder, generator = SHARED / "proteins" / "spike-in", np.random.default_rng(SEED)
    truth = pd.read_csv(folder / "truth.tsv.gz", sep="\t", index_col=0)["spiked"] == 1
    sizes = generator.integers(10, 100, RANDOM_SETS)
    sets = {
        f"yeast{n}": generator.choice(truth.index[~truth], size, False)
        for n, size in enumerate(sizes)
    }
    amounts = sorted(set(pd.read_csv(folder / "samples.tsv.gz", sep="\t")["amol"]))
    for low, high in zip(amounts, amounts[3:], strict=False):
        filled, complete = (
            setsweep.sweep(
                folder / "proteinGroups.txt.gz",
                folder / "samples.tsv.gz",
                sets | {"spiked": truth.index[truth]},
                group="amol",
                contrast=(str(high), str(low)),
                transform="intensities",
                incomplete=way,
            ).set_index("set")
            for way in WAYS
        )
        spiked, yeast = filled.loc["spiked"], filled.drop("spiked")
        yield (
            f"{high:,} v {low:,}",
            f"{spiked['p_adjusted']:.1g}",
            f"{spiked['enrichment_z']:.1f}",
            f"{(yeast['enriched'] != '').mean():.1%}",
            f"{(yeast['enrichment_p'] < 0.05).mean():.1%}",
            f"{yeast['significant'].mean():.0%}",
            f"{complete.drop('spiked', errors='ignore')['significant'].mean():.0%}",
        )


def main():
    warnings.simplefilter("ignore", setsweep.SweepWarning)
    table(["ubiquitin binding", "members", "z", "differ at least"], ubiquitin())
    header = [
        "amol",
        "spiked: adjusted p",
        "z",
        "yeast sets: enriched",
        "p < 0.05",
        "differ",
        "if dropped",
    ]
    table(header, spike_in())
    table(["planted sets that differ", "a group", *WAYS], planted())
    table(
        ["% of nulls with a discovery", "a group", "gaps", "differs", "bound", "enriched"], nulls()
    )
