"""Four studies in which the pathway that was perturbed is known."""

from typing import NamedTuple

import pandas as pd

import setsweep
from support.needs import shared


class Perturbation(NamedTuple):
    """`way` is the sign that the `pathway` and the `regulator` should have."""

    pathway: str
    regulator: str
    way: int
    settings: dict


STUDIES = {
    "estrogen": Perturbation(
        "Estrogen",
        "ESR1",
        1,
        {"group": "treatment", "contrast": ("E2", "veh"), "transform": "counts"},
    ),
    "esr1-knockdown": Perturbation("Estrogen", "ESR1", -1, {"contrast": ("siESR1", "siControl")}),
    "tgfb": Perturbation("TGFb", "SMAD3", 1, {"contrast": ("TGFb", "Ctrl"), "covariate": "study"}),
    "p53": Perturbation("p53", "TP53", -1, {"contrast": ("MUT", "WT")}),
}


def swept(name, sets, **more):
    """The results, by the size of the enrichment z."""
    folder = shared("perturbations") / name
    samples = pd.read_csv(folder / "samples.tsv.gz", sep="\t", index_col=0)
    samples = samples.query("mutation == 'WT'") if "mutation" in samples else samples
    (data,) = [*folder.glob("expr.*"), *folder.glob("counts.*")]
    settings = {"group": "condition", "moderate": True} | STUDIES[name].settings | more
    table = setsweep.sweep(data, samples, shared("signed-sets") / f"{sets}.tsv.gz", **settings)
    return table.sort_values("enrichment_z", key=abs, ascending=False).set_index("set")
