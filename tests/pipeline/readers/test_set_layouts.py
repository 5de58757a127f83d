"""The same three sets, as many tools write them."""

import json
from pathlib import Path

import pandas as pd
import pytest

from setsweep import InputError
from setsweep.common.notes import Notes
from setsweep.readers.sets import json_sets
from setsweep.readers.sets.drafts import Source
from setsweep.readers.sets.evidence import Evidence
from setsweep.readers.sets.formats import read_sets, settled
from setsweep.readers.text.decoding import TextOptions
from support.reading import collections_in, listed, sets_in

GENES = [f"AB{letter}{number}" for letter in "CDE" for number in range(1, 9)]
ENTREZ = {gene: str(500 + 3 * place) for place, gene in enumerate(GENES)}
SETS = {"GO:0000011": GENES[:8], "GO:0000022": GENES[5:15], "GO:0000033": GENES[12:18]}
NAMES = dict(zip(SETS, ["growth", "transcription, DNA-templated", "cell death"], strict=True))
PAIRS = [(key, gene) for key, members in SETS.items() for gene in members]
TERMS = {gene: [key for key in SETS if gene in SETS[key]] for gene in GENES}
EXPECTED = {key: set(members) for key, members in SETS.items()}


def long(header, line):
    fields = ({"s": s, "g": g, "e": ENTREZ[g], "n": NAMES[s], "k": s[-2:]} for s, g in PAIRS)
    lines = (line.format(i=number, **own) for number, own in enumerate(fields, 1))
    return "\n".join([header] * bool(header) + [*lines, ""])


def by_gene(header, line, between, spell=str):
    lines = (line.format(g=g, t=between.join(map(spell, own))) for g, own in TERMS.items())
    return "\n".join([header] * bool(header) + [*lines, ""])


def by_set(header, line, between, spell=str):
    lines = (line.format(s=s, n=NAMES[s], m=between.join(map(spell, SETS[s]))) for s in SETS)
    return "\n".join([header] * bool(header) + [*lines, ""])


def side_by_side(**options):
    return pd.DataFrame({key: pd.Series(own) for key, own in SETS.items()}).to_csv(**options)


LAYOUTS = {
    "members first, no header": long("", "{g}\t{s}"),
    "a header of unknown words": long("marker,kind", "{g},{s}"),
    "R's row numbers": long('"","gene","term"', '"{i}","{g}","{s}"'),
    "R's short header": long("gene term", "{i} {g} {s}"),
    "a title": "Table S2\n\n" + long("term\tgene", "{s}\t{g}"),
    "msigdbr 10": long(
        "gene_symbol\tncbi_gene\tdb_gene_symbol\tsource_gene\tgs_id\tgs_name\tgs_collection\t"
        "gs_description\tgs_source_species\tgs_exact_source",
        "{g}\t{e}\t{g}\t{g}\tM{k}\t{s}\tC5\t{n}\tHS\tTable 1",
    ),
    "BioMart": long(
        "Gene stable ID\tGene name\tGO term accession\tGO term name\tGO domain",
        "ENSG0{e}\t{g}\t{s}\t{n}\tbiological_process",
    )
    + "".join(f"ENSG1{number}\tXY{number}\t\t\t\n" for number in range(60)),
    "mostly blank terms": long("Gene name\tGO term accession", "{g}\t{s}")
    + "".join(f"XY{number}\t\nXZ{number}\tNA\nXW{number}\t\n" for number in range(40)),
    "blank terms first": "".join(f"XY{number},\n" for number in range(40)) + long("", "{g},{s}"),
    "AnnotationDbi": long("SYMBOL,GO,EVIDENCE,ONTOLOGY", "{g},{s},IDA,BP") + "ABE8,NA,NA,NA\n",
    "HPO": long(
        "ncbi_gene_id\tgene_symbol\thpo_id\thpo_name\tfrequency\tdisease_id",
        "{e}\t{g}\t{s}\t{n}\t-\tOMIM:{i}00",
    ),
    "Reactome": long("", "{g}\t{s}\thttps://example.org/#/{s}\t{n}\tTAS\tHomo sapiens"),
    "decoupler": long("source,target,weight", "{s},{g},-0.{i}"),
    "a database's name as the source": long("source,pathway,gene", "KEGG,{s},{g}"),
    "Seurat's markers": long(",p_val,avg_log2FC,cluster,gene", "{g}.{i},1e-{i},0.{i},{s},{g}"),
    "UniProt's lists": by_gene("Entry\tGene Names\tGene Ontology IDs", "P{g}\t{g} X{g}\t{t}", "; "),
    "topGO's lists": by_gene("", "{g}\t{t}", ", "),
    "a gene and its terms on a line": by_gene("", "{g}\t{t}", "\t"),
    "lists of members": by_set("pathway\tdescription\tgenes", "{s}\t{n}\t{m}", ","),
    "lists of members, no header": by_set("", "{s}\t{m}", " "),
    "clusterProfiler": by_set("ID\tDescription\tgeneID\tCount", "{s}\t{n}\t{m}\t7", "/"),
    "Python's lists": by_set("set,genes", '{s},"[{m}]"', ", ", repr),
    "GMT": by_set("", "{s}\t{n}\t{m}", "\t"),
    "GMT with commas": by_set("", "{s},na,{m}", ","),
    "GMT padded by Excel": pd.DataFrame([[s, "na", *m] for s, m in SETS.items()]).to_csv(
        header=False, index=False
    ),
    "weights": by_set("", "{s}\t\t{m}", "\t", "{},0.25".format),
    "weights after colons": by_set("", "{s}\t\t{m}", "\t", "{}:-1".format),
    "weights in cells of their own": by_set("", "{s}\t\t{m}", "\t", "{}\t0.5".format),
    "several ids in a member": by_set("", "{s}\tna\tXY1\t{m}", " /// "),
    "side by side": side_by_side(index=False),
    "side by side, filled with NA": side_by_side(index=False, sep="\t", na_rep="NA"),
    "side by side, with row numbers": side_by_side(),
    "marks": pd.DataFrame(
        {s: [int(g in m) for g in GENES] for s, m in SETS.items()}, GENES
    ).to_csv(),
    "MSigDB's JSON": json.dumps(
        {s: {"pmid": "1", "geneSymbols": m, "filteredBySimilarity": []} for s, m in SETS.items()}
    ),
    "JSON of lists": json.dumps(SETS, indent=1),
    "JSON of records": json.dumps(
        {"version": 2, "sets": [{"id": s, "tags": ["x"], "symbols": m} for s, m in SETS.items()]}
    ),
    "JSON of weights": json.dumps({s: dict.fromkeys(m, 1.0) for s, m in SETS.items()}),
}


def read(text, features=GENES, name="sets.txt", **options):
    Path(name).write_text(text)
    return sets_in(name, features, **options)


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_gives_the_same_sets(name):
    sets, said = read(LAYOUTS[name])
    assert sets == EXPECTED
    assert "Warning" not in said


@pytest.mark.parametrize("name", ["msigdbr 10", "HPO"])
def test_the_members_are_the_column_that_the_data_have(name):
    sets, said = read(LAYOUTS[name], list(ENTREZ.values()))
    assert sets == {key: {ENTREZ[gene] for gene in members} for key, members in SETS.items()}
    assert "members from 'ncbi_gene" in said


def test_numbers_that_are_no_ids_are_never_the_members():
    with pytest.raises(InputError, match="0 of the 18 ids"):
        read(long(",term,gene,rank", "{i},{s},{g},{i}"), [str(number) for number in range(30)])


def test_gene2go_loses_negated_lines_and_other_species():
    text = long(
        "#tax_id\tGeneID\tGO_ID\tEvidence\tQualifier\tGO_term",
        "9606\t{e}\t{s}\tIDA\tenables\t{n}",
    )
    text += (
        "9606\t569\tGO:0000011\tIDA\tNOT enables\tgrowth\n9606\t566\tGO:0000011\tIEA\t-\tgrowth\n"
    )
    text += "".join(f"10090\t9{number}000\tGO:0000011\tIDA\t-\tgrowth\n" for number in range(90))
    sets, said = read(text, list(ENTREZ.values()), evidence=Evidence(dropped=["IEA"]))
    assert sets["GO:0000011"] == {ENTREZ[gene] for gene in GENES[:8]}
    assert all(
        words in said for words in ("1 line negated", "90 lines of species", "1 line of other")
    )
    (collection,), _ = collections_in("sets.txt", features=list(ENTREZ.values()))
    assert collection.names == list(NAMES.values())


def test_names_are_divided_only_where_they_are_lists():
    named = {NAMES[key]: members for key, members in EXPECTED.items()}
    assert read(long("pathway\tgene", "{n}\t{g}"))[0] == named
    assert read(by_gene("gene\tpathways", "{g}\t{t}", "; ", NAMES.get))[0] == named


def test_regulators_are_sets_though_they_are_genes_too():
    text = "".join(f"{GENES[-int(key[-1])]}\t{gene}\n" for key, gene in PAIRS)
    assert list(read(text)[0].values()) == list(EXPECTED.values())


def test_two_columns_that_could_be_the_sets_are_named_and_the_flag_chooses():
    text = "gene,GO ID,KEGG ID\n" + "".join(
        f"{g},{s},K{len(g + s) + n % 2}00\n" for n, (s, g) in enumerate(PAIRS)
    )
    with pytest.raises(InputError, match=r"in 'GO ID' or in 'KEGG ID'.*--set-columns"):
        read(text)
    assert read(text, columns=("go id", "gene"))[0] == read(text, columns=("2", "1"))[0] == EXPECTED
    with pytest.raises(InputError, match="Did you mean 'gene'"):
        read(text, columns=("GO ID", "genes"))


def test_a_guess_at_the_sets_is_a_warning():
    _, said = read(long("kind,gene,tissue", "{s},{g},t{i}"))
    assert "Warning: No column of sets.txt is named as sets are" in said


def test_a_column_that_only_groups_the_sets_is_a_warning():
    _, said = read(long("cell_type,cell_name,Symbol", "Normal cell,{s},{g}"))
    assert "Warning: The sets of sets.txt were taken from 'cell_type', which 'cell_name'" in said


def test_two_lists_of_genes_without_a_header_are_not_read_as_pairs():
    with pytest.raises(InputError, match="If each column is a set"):
        read("".join(f"{a},{b}\n" for a, b in zip(GENES[:8], GENES[8:16], strict=True)))


def test_nor_are_they_when_a_third_column_is_beside_them():
    pairs = zip(GENES[:8], GENES[8:16], strict=True)
    with pytest.raises(InputError, match="'T' and 'B' both hold features"):
        read("T,B,note\n" + "".join(f"{a},{b},{a[-1] < '4'}\n" for a, b in pairs))


def test_one_column_is_one_set():
    assert read("\n".join(["# a list", *GENES[:5]]), name="my.grp")[0] == {"my": set(GENES[:5])}


def test_a_gmt_without_descriptions_is_noticed_and_the_flag_mends_it():
    text = by_set("", "{s}\t{m}", "\t")
    assert "Warning: The descriptions in a.gmt are features" in read(text, name="a.gmt")[1]
    assert read(text, name="a.gmt", columns=("1", "2")) == (EXPECTED, "")


def test_a_member_that_is_a_feature_is_not_taken_apart():
    features = ["ARG5,6", "PC 34:1", "ARG5", "PC 34"]
    assert read("S\t\tARG5,6\tPC 34:1\n", features, "a.gmt") == ({"S": set(features[:2])}, "")


@pytest.mark.parametrize(
    ("name", "text"),
    [("a.gmx", "S\nna\nABC1\n"), ("a.gmt", "S\t\tABC1\n"), ("a.json", '{"S": ["A"]}')],
)
def test_the_flag_is_refused_where_there_are_no_such_columns(name, text):
    with pytest.raises(InputError, match="--set-columns"):
        read(text, name=name, columns=("term", "gene"))


def test_a_data_frame_is_a_table():
    frame, options = pd.DataFrame(PAIRS, columns=["b", "a"]), TextOptions(Notes())
    for columns in (None, ("b", "a")):
        asked = Source(Path("sets"), "sets", Notes(), columns)
        assert (
            listed(settled(read_sets(frame[["a", "b"]], asked, options), GENES, asked)[0])
            == EXPECTED
        )
    with pytest.raises(InputError, match="there is none"):
        read_sets(SETS, Source(Path("sets"), "sets", Notes(), ("b", "a")), options)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps(SETS)[:-9], "not valid JSON"),
        ("[" * 3000, "nested too deeply"),
        ('{"a": 1}', "holds no sets"),
        ('{"S": ["A",\n' + '"B",\n' * 1000, "limit of 4,000 characters"),
    ],
    ids=["cut short", "deep", "no sets", "long"],
)
def test_faulty_json_is_explained(text, cause, monkeypatch):
    monkeypatch.setattr(json_sets, "LARGEST_JSON", 4000)
    with pytest.raises(InputError, match=cause):
        read(text, name="a.json")
