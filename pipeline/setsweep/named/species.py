"""The species that have named sets, and how their ids are recognised."""

import re
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Species:
    """`gaf` names its GO annotations since June 2026 and before, `folder` is NCBI's, `ids` matches
    ids that only it has, and `actin` is the Entrez id of a gene that nearly any study measures."""

    name: str
    latin: str
    gaf: tuple[str, str]
    folder: str
    ids: str
    actin: str

    @property
    def file_name(self) -> str:
        return self.latin.replace(" ", "_")


_EVERY = (
    Species(
        "human", "Homo sapiens", ("HUMAN-uniprot", "goa_human"), "Mammalia", r"ENS[GTP]\d", "60"
    ),
    Species("mouse", "Mus musculus", ("MOUSE-mod", "mgi"), "Mammalia", r"ENSMUS|MGI:\d", "11461"),
    Species("rat", "Rattus norvegicus", ("RAT-mod", "rgd"), "Mammalia", r"ENSRNO|RGD:\d", "81822"),
    Species(
        "zebrafish",
        "Danio rerio",
        ("DANRE-mod", "zfin"),
        "Non-mammalian_vertebrates",
        r"ENSDAR|ZDB-",
        "57934",
    ),
    Species(
        "fly", "Drosophila melanogaster", ("DROME-mod", "fb"), "Invertebrates", r"FBgn\d", "31521"
    ),
    Species(
        "worm",
        "Caenorhabditis elegans",
        ("CAEEL-mod", "wb"),
        "Invertebrates",
        r"WBGene\d",
        "179535",
    ),
    Species(
        "yeast",
        "Saccharomyces cerevisiae",
        ("YEAST-mod", "sgd"),
        "Fungi",
        r"Y[A-P][LR]\d{3}[WC]",
        "850504",
    ),
    Species(
        "arabidopsis",
        "Arabidopsis thaliana",
        ("ARATH-mod", "tair"),
        "Plants",
        r"(?i:AT[1-5CM]G)\d{5}",
        "821411",
    ),
)
SPECIES = {species.name: species for species in _EVERY}
_OTHER_ENSEMBL = re.compile(r"ENS([A-Z]{3})[GTP]\d")
_ENSEMBL_NAMES = {"SSC": "pig", "BTA": "cow", "GAL": "chicken", "CAF": "dog", "MMU": "macaque"}


def species_of(ids: Sequence[str]) -> str | None:
    """That which most of these ids are from, if their form shows it."""
    for species in _EVERY:
        if 2 * sum(map(bool, map(re.compile(species.ids).match, ids))) > len(ids):
            return species.name
    codes = [found[1] for found in map(_OTHER_ENSEMBL.match, ids) if found]
    if 2 * len(codes) > len(ids):
        return _ENSEMBL_NAMES.get(codes[0], f"the species that Ensembl calls {codes[0]}")
    return None


def species_of_entrez(ids: Sequence[str]) -> str | None:
    marked = [species.name for species in _EVERY if species.actin in ids]
    return marked[0] if len(marked) == 1 else None


def species_of_symbols(symbols: Sequence[str]) -> str:
    """By how they are written: ACTB, Actb or actb."""
    styles = {"human": str.isupper, "zebrafish": str.islower}
    fitting = (name for name, fits in styles.items() if 2 * sum(map(fits, symbols)) > len(symbols))
    return next(fitting, "mouse or rat")
