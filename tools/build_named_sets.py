"""Build pipeline/setsweep/named/data: `python tools/build_named_sets.py [R_LIBRARY]`.

It needs Debian's r-bioc-org.hs.eg.db, r-bioc-go.db and r-bioc-progeny. SOURCE.md in that folder has
their credits, and named/catalogue.py their releases, which this checks.
"""

import csv
import sqlite3
import subprocess
import sys
from collections import defaultdict
from contextlib import closing

import numpy as np

from setsweep.common.notes import Notes
from setsweep.named import genes
from setsweep.named.catalogue import GO_NAMESPACES, PROVIDERS
from setsweep.named.packed import PACKAGED, save_arrays, save_sets
from setsweep.named.parsing import GO_SIZES
from setsweep.readers.sets.collection import from_entries

RESPONSE_GENES = 500
_PROGENY = (
    "given <- commandArgs(TRUE); .libPaths(given[1]); "
    'stopifnot(packageVersion("progeny") == given[2]); '
    'write.csv(getExportedValue("progeny", given[3]), row.names = FALSE)'
)


def gene_table(database):
    query = (
        "SELECT _id, symbol FROM genes JOIN gene_info USING (_id) JOIN genetype USING (_id) "
        "ORDER BY gene_type != 'protein-coding', CAST(gene_id AS INTEGER)"
    )
    rows = database.execute(query).fetchall()
    places = {key: place for place, (key, _) in enumerate(rows)}
    columns = {
        genes.ENTREZ: "gene_id FROM genes",
        genes.ENSEMBL: "ensembl_id FROM ensembl",
        genes.UNIPROT: "uniprot_id FROM uniprot",
        genes.ALIAS: "alias_symbol FROM alias",
    }
    ids = {
        kind: [(name, places[key]) for key, name in database.execute(f"SELECT _id, {column}")]
        for kind, column in columns.items()
    }
    return genes.GeneTable.of([symbol for _, symbol in rows], ids)


def go_terms(database):
    release = dict(database.execute("SELECT name, value FROM ontology.metadata"))["GOSOURCEDATE"]
    if release != PROVIDERS["go"].packaged[1]:
        sys.exit(f"This is GO of {release}. Put that in named/catalogue.py and SOURCE.md.")
    members = defaultdict(set)
    for key, symbol in database.execute(
        "SELECT go_id, symbol FROM go_all JOIN gene_info USING (_id)"
    ):
        members[key].add(symbol)
    terms = database.execute("SELECT go_id, term, ontology FROM ontology.go_term ORDER BY go_id")
    kept = [term for term in terms if len(members[term[0]]) in GO_SIZES]
    entries = [(key, title, sorted(members[key])) for key, title, _ in kept]
    groups = [GO_NAMESPACES[f"go-{ontology.lower()}"] for _, _, ontology in kept]
    return from_entries("go", entries, Notes()), groups


def progeny(library, species, table):
    """Each pathway's most significant genes. Human symbols are brought up to the table's."""
    arguments = [library, PROVIDERS["progeny"].packaged[1], f"model_{species}_full"]
    said = subprocess.check_output(["Rscript", "-e", _PROGENY, *arguments], text=True)
    aliases = table.mapping(genes.ALIAS) if species == "human" else {}
    weights = defaultdict(dict)
    for row in sorted(csv.DictReader(said.splitlines()), key=lambda row: float(row["p.value"])):
        if len(found := weights[row["pathway"]]) < RESPONSE_GENES:
            found.setdefault(aliases.get(row["gene"], row["gene"]), round(float(row["weight"]), 3))
    entries = [(key, "", list(weights[key])) for key in sorted(weights)]
    numbers = np.array([weight for key in sorted(weights) for weight in weights[key].values()])
    return from_entries("progeny", entries, Notes(), numbers)


def build(library):
    organism = f"file:{library}/org.Hs.eg.db/extdata/org.Hs.eg.sqlite?mode=ro"
    with closing(sqlite3.connect(organism, uri=True)) as database:
        database.execute(
            "ATTACH ? AS ontology", [f"file:{library}/GO.db/extdata/GO.sqlite?mode=ro"]
        )
        table = gene_table(database)
        save_arrays(dict(table.arrays), PACKAGED / "genes-human.npz")
        save_sets(*go_terms(database), PACKAGED / "go-human.npz")
    for species in PROVIDERS["progeny"].species:
        save_sets(progeny(library, species, table), [], PACKAGED / f"progeny-{species}.npz")


if __name__ == "__main__":
    build(sys.argv[1] if sys.argv[1:] else "/usr/lib/R/site-library")
