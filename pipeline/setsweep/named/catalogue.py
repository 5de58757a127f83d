"""The sources of named sets: who has them, where, and on what terms."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from setsweep.errors import InputError, listed, suggestion
from setsweep.named.species import SPECIES, Species

CURRENT = "current"
_GO = "https://release.geneontology.org/{release}"
_MSIGDB = "https://data.broadinstitute.org/gsea-msigdb/msigdb/release/"
_MSIGDB_CODES = {"human": "Hs", "mouse": "Mm"}
GO_NAMESPACES = {
    "go-bp": "biological_process",
    "go-cc": "cellular_component",
    "go-mf": "molecular_function",
}


@dataclass(frozen=True)
class Provider:
    """`releases` matches a release, such as `example`. `files` gives each file's addresses, any one
    of which will do, with {release} left open. `latest` gives a page that lists releases, and the
    pattern around each; without it there is only `example`.

    Of the `packaged` species, that release comes with setsweep.
    """

    title: str
    species: Sequence[str]
    licence: str
    cited: str
    reference: str
    releases: str
    example: str
    files: Callable[["Name"], list[list[str]]] | None = None
    latest: Callable[["Name"], tuple[str, str]] | None = None
    packaged: tuple[Sequence[str], str] = ((), "")


@dataclass(frozen=True)
class Name:
    """SOURCE:SPECIES[@RELEASE]."""

    source: str
    species: Species
    release: str | None = None

    @property
    def kind(self) -> str:
        """Its provider's key."""
        return "msigdb" if self.source == "hallmark" else self.source.partition("-")[0]

    @property
    def provider(self) -> Provider:
        return PROVIDERS[self.kind]

    @property
    def is_packaged(self) -> bool:
        species, release = self.provider.packaged
        return self.species.name in species and self.release in (None, release)

    @property
    def needs_ncbi(self) -> bool:
        """The packaged gene table is of humans alone, and a downloaded GO has newer symbols."""
        return not self.is_packaged and (self.kind == "go" or self.species.name != "human")

    def __str__(self) -> str:
        """Without its release: the name of its collection."""
        return f"{self.source}:{self.species.name}"


def _go_files(name: Name) -> list[list[str]]:
    new, old = name.species.gaf
    annotations = [f"{_GO}/annotations/gaf/{new}.gaf.gz", f"{_GO}/annotations/{old}.gaf.gz"]
    is_old = (name.release or CURRENT) < "2026-06"
    return [[f"{_GO}/ontology/go-basic.obo"], annotations[:: -1 if is_old else 1]]


def _msigdb_files(name: Name) -> list[list[str]]:
    code = _MSIGDB_CODES[name.species.name]
    collection = name.source.partition("-")[2] or ("h" if code == "Hs" else "mh")
    collection += ".all" * ("." not in collection)
    return [[f"{_MSIGDB}{{release}}.{code}/{collection}.v{{release}}.{code}.entrez.gmt"]]


def _wikipathways_files(name: Name) -> list[list[str]]:
    file = f"wikipathways-{{release}}-gmt-{name.species.file_name}.gmt"
    return [[f"https://data.wikipathways.org/{{release}}/gmt/{file}"]]


PROVIDERS = {
    "go": Provider(
        title="the Gene Ontology",
        species=list(SPECIES),
        licence="CC BY 4.0",
        cited="Ashburner et al., 2000",
        reference="Ashburner M, et al. (2000). Gene Ontology: tool for the unification of biology. "
        "Nature Genetics 25, 25-29.",
        releases=r"\d{4}-\d\d-\d\d",
        example="2026-05-19",
        files=_go_files,
        latest=lambda _: ("https://current.geneontology.org/metadata/release-date.json", '"({})"'),
        packaged=(["human"], "2022-07-01"),
    ),
    "progeny": Provider(
        title="PROGENy",
        species=["human", "mouse"],
        licence="Apache-2.0",
        cited="Schubert et al., 2018",
        reference="Schubert M, et al. (2018). Perturbation-response genes reveal signaling "
        "footprints in cancer gene expression. Nature Communications 9, 20.",
        releases=r"1\.20\.0",
        example="1.20.0",
        packaged=(["human", "mouse"], "1.20.0"),
    ),
    "msigdb": Provider(
        title="MSigDB",
        species=list(_MSIGDB_CODES),
        licence="CC BY 4.0, with further terms for some sets, such as KEGG's and BioCarta's",
        cited="Liberzon et al., 2015",
        reference="Liberzon A, et al. (2015). The Molecular Signatures Database (MSigDB) hallmark "
        "gene set collection. Cell Systems 1, 417-425.",
        releases=r"\d{4}\.\d",
        example="2025.1",
        files=_msigdb_files,
        latest=lambda name: (_MSIGDB, r"({})\." + _MSIGDB_CODES[name.species.name]),
    ),
    "reactome": Provider(
        title="Reactome",
        species=[name for name in SPECIES if name != "arabidopsis"],
        licence="CC0 1.0",
        cited="Milacic et al., 2024",
        reference="Milacic M, et al. (2024). The Reactome Pathway Knowledgebase 2024. Nucleic "
        "Acids Research 52, D672-D678.",
        releases=r"\d{2,3}",
        example="95",
        files=lambda _: [["https://download.reactome.org/{release}/NCBI2Reactome_All_Levels.txt"]],
        latest=lambda _: (
            "https://reactome.org/ContentService/data/database/version",
            r"^\s*({})\s*$",
        ),
    ),
    "wikipathways": Provider(
        title="WikiPathways",
        species=list(SPECIES),
        licence="CC0 1.0",
        cited="Agrawal et al., 2024",
        reference="Agrawal A, et al. (2024). WikiPathways 2024: next generation pathway database. "
        "Nucleic Acids Research 52, D679-D689.",
        releases=r"\d{8}",
        example="20260510",
        files=_wikipathways_files,
        latest=lambda _: ("https://data.wikipathways.org/current/gmt/", "wikipathways-({})-gmt"),
    ),
    "collectri": Provider(
        title="CollecTRI",
        species=["human"],
        licence="those of the databases that it draws on, of which some bar commercial use",
        cited="M\u00fcller-Dott et al., 2023",
        reference="M\u00fcller-Dott S, et al. (2023). Expanding the coverage of regulons from "
        "high-confidence prior knowledge for accurate estimation of transcription factor "
        "activities. Nucleic Acids Research 51, 10934-10949.",
        releases="8192729",  # its record at Zenodo
        example="8192729",
        files=lambda _: [["https://zenodo.org/records/{release}/files/CollecTRI_regulons.csv"]],
    ),
}
# As they are typed, each with what it holds.
SOURCES = {
    "go": "all GO terms of 5 to 2,000 genes",
    **{key: f"those of {namespace.replace('_', ' ')}" for key, namespace in GO_NAMESPACES.items()},
    "progeny": "14 pathways, as 500 weighted response genes each",
    "hallmark": "MSigDB's 50 hallmarks",
    "msigdb-c2.cp": "any collection of MSigDB, such as c2.cp, c8 or for mouse m2",
    "reactome": "pathways, at all levels",
    "wikipathways": "pathways",
    "collectri": "transcription factors, as signed targets",
}
_MSIGDB_COLLECTION = re.compile(r"msigdb-(m?h|[cm]\d)(\.[a-z\d_]+)*")


def provider_of(source: str) -> Provider:
    return Name(source, SPECIES["human"]).provider


def gene_table_address(species: Species) -> str:
    folder = f"https://ftp.ncbi.nlm.nih.gov/gene/DATA/GENE_INFO/{species.folder}"
    return f"{folder}/{species.file_name}.gene_info.gz"


def parse_name(text: str) -> Name:
    named, _, release = text.partition("@")
    source, _, species = named.lower().partition(":")
    if source not in SOURCES and not _MSIGDB_COLLECTION.fullmatch(source):
        raise InputError(
            f"{text} is no file, and {source!r} is no source of sets. "
            f"{suggestion(source, SOURCES)} `setsweep sets` lists them."
        )
    known = provider_of(source)
    if species not in known.species:
        raise InputError(
            f"{text}: {source} is for {listed(list(known.species))}. Name one, as in "
            f"{source}:human."
        )
    if release not in ("", CURRENT) and not re.fullmatch(known.releases, release):
        raise InputError(
            f"{text}: {release!r} is no release of {known.title}. Give one such as "
            f"{known.example}, or {CURRENT}."
        )
    is_fixed = release == CURRENT and known.latest is None
    return Name(source, SPECIES[species], None if is_fixed else release or None)
