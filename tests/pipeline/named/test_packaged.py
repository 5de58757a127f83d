"""The sets that come with setsweep, and the mapping of ids."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import setsweep
from setsweep.named.genes import ALIAS, ENSEMBL, ENTREZ, UNIPROT, packaged_table
from setsweep.named.packed import PACKAGED, load_sets
from support.needs import shared
from support.studies import Study, gmt, record, refusal, results, succeeds

pytestmark = pytest.mark.filterwarnings("ignore::setsweep.SweepWarning")


def ids_of(kind):
    return {symbol: name for name, symbol in packaged_table().mapping(kind).items()}


def symbols():
    """Genes of PROGENy that have every kind of id."""
    every = load_sets(PACKAGED / "progeny-human.npz", "", None).vocabulary
    return sorted(set(every).intersection(*map(ids_of, (ENTREZ, ENSEMBL, UNIPROT))))[:900]


def flags(ids):
    study = Study(".", len(ids))
    study.matrix.index = ids
    study.write()
    return ["run", *study.flags(sets=None)]


def test_the_files_are_small_and_credited():
    assert sum(path.stat().st_size for path in PACKAGED.iterdir()) < 6e6
    assert all(path.name in (PACKAGED / "SOURCE.md").read_text() for path in PACKAGED.glob("*.npz"))


def test_known_ids_and_aliases():
    table = packaged_table()
    known = {ENTREZ: "7157", ENSEMBL: "ENSG00000141510", UNIPROT: "P04637", ALIAS: "LFS1"}
    assert {table.mapping(kind)[name] for kind, name in known.items()} == {"TP53"}
    assert "A1B" not in table.mapping(ALIAS)  # of several genes


def test_go_is_that_of_bioconductor_and_its_namespaces_divide_it():
    lines = gzip.decompress((shared("human-go") / "go.gmt.gz").read_bytes()).decode().splitlines()
    expected = {cells[0]: set(cells[2:]) for cells in (line.split("\t") for line in lines)}
    spaces = ("biological_process", "cellular_component", "molecular_function")
    for groups in ([None], spaces):
        each = [load_sets(PACKAGED / "go-human.npz", "", group) for group in groups]
        found = [
            (key, {c.vocabulary[m] for m in members.tolist()})
            for c in each
            for key, members in zip(c.ids, c.members, strict=True)
        ]
        assert (len(found), dict(found)) == (len(expected), expected)


@pytest.mark.parametrize(
    ("kind", "form"), [(ENTREZ, "{}"), (ENSEMBL, "{}.12"), (UNIPROT, "{};A0A999Z999")]
)
def test_each_kind_of_id_gives_the_results_of_symbols(kind, form):
    names, ids = symbols(), ids_of(kind)
    succeeds(*flags(names), "--sets", "progeny:human")
    expected = results("out")
    said = succeeds(
        *flags([form.format(ids[name]) for name in names]), "--sets", "progeny:human"
    ).out
    assert f"900 of the data's 900 features were mapped from {kind} ids" in said
    pd.testing.assert_frame_equal(results("out"), expected)
    assert expected["top_features"][0].split()[0] in succeeds("show", "out", expected["set"][0]).out


def test_of_a_genes_rows_the_highest_stands_for_it():
    study, ids = Study(".", 300), ids_of(UNIPROT)
    study.matrix.index = ["P04637-2", "P04637", *(ids[name] for name in symbols()[:298])]
    for higher, expected in ((0, "up"), (1, "down")):
        values = study.matrix.copy()
        values.iloc[1] = 12 - values.iloc[1]
        values.iloc[higher] += 5
        table = setsweep.sweep(values, study.samples["group"], "go-mf:human", min_size=1).set_index(
            "name"
        )
        assert f"TP53 {expected}" in table["top_features"]["p53 binding"]


def test_the_old_release_is_always_named_with_the_way_to_a_new_one():
    said = succeeds(*flags(symbols()), "--sets", "go-cc:human").out
    assert "release 2022-07-01" in said
    assert "go-cc:human@current" in said
    assert record("out")["config"]["sets"] == ["go-cc:human"]
    assert "@current" in refusal(*flags(symbols()), "--sets", "go:human", "--evidence", "IDA")


@pytest.mark.parametrize(
    ("ids", "sets", "said"),
    [
        (
            [f"ENSMUSG{n:011}" for n in range(50)],
            "go:human",
            "of mouse, and the sets are go:human. Use sets such as go:mouse",
        ),
        ([f"ENSSSCG{n:011}" for n in range(50)], "go:human", "of pig"),
        ([f"YAL{n:03}W" for n in range(50)], "go:human", "of yeast"),
        ([str(n) for n in range(11440, 11490)], "go:human", "of mouse"),
        (str.title, "go:human", "of mouse or rat"),
        (str.upper, "progeny:mouse", "of human"),
        ([str(n) for n in range(1, 51)], "go:human", "map them with --chip"),
        ([f"{n}_at" for n in range(50)], "go:human", "--chip"),
    ],
)
def test_data_of_another_species_or_kind_are_refused(ids, sets, said):
    ids = list(map(ids, symbols())) if callable(ids) else ids
    assert said in refusal(*flags(ids), "--sets", sets)


def test_the_packaged_sets_of_mice_need_no_network():
    succeeds(*flags([name.title() for name in symbols()]), "--sets", "progeny:mouse")
    assert len(results("out")) == 14


@pytest.mark.parametrize(
    ("names", "said"),
    [
        (["hallmarks:human"], "Did you mean 'hallmark'"),
        (["collectri:mouse"], "is for human"),
        (["go:human@2022"], "such as 2026-05-19"),
        (["go:human", "progeny:mouse"], "of human and mouse"),
    ],
)
def test_a_wrong_name_is_explained(study, names, said):
    assert said in refusal("run", *study.flags(sets=None), *(f"--sets={name}" for name in names))


def test_a_file_wins_over_a_name(study):
    Path("go:human").write_text(gmt(study.sets))
    succeeds("run", *study.flags(sets=None), "--sets", "go:human")
    assert set(results("out")["set"]) == set(study.sets)


def test_own_files_with_different_kinds_of_id_are_mapped_and_those_that_agree_are_not():
    names, entrez, ensembl = symbols(), ids_of(ENTREZ), ids_of(ENSEMBL)
    Path("a.gmt").write_text(
        gmt(
            {
                "hit": [entrez[name] for name in names[:10]],
                "other": [entrez[n] for n in names[50:90]],
            }
        )
    )
    assert "mapped" not in succeeds(*flags([entrez[name] for name in names]), "--sets", "a.gmt").out
    expected = results("out")
    assert expected["top_features"][0][0].isdigit()
    for ids in (names, [ensembl[name] for name in names]):
        assert "different kinds of id" in succeeds(*flags(ids), "--sets", "a.gmt").out
        np.testing.assert_allclose(results("out")["p_value"], expected["p_value"])
    succeeds(*flags([entrez[name] for name in names]), "--sets", "a.gmt", "--sets", "progeny:human")
    assert results("out").set_index("set")["size"]["hit"] == 10


def test_a_store_and_a_ranked_list_are_mapped_too():
    ids = ids_of(ENSEMBL)
    run = flags([ids[name] for name in symbols()])
    succeeds("ingest", "--data", "matrix.tsv", "--out", "s.zarr")
    succeeds(*run, "--data", "s.zarr", "--sets", "progeny:human")
    ranks = pd.Series(np.random.default_rng(0).normal(size=900), [ids[name] for name in symbols()])
    for table in (results("out"), setsweep.sweep(sets="progeny:human", ranks=ranks)):
        assert not table["top_features"].str.contains("ENSG").any()


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "files", "design"),
    [
        ("airway", ("counts.csv.gz", "samples.csv"), {"group": "dex", "pair": "celltype"}),
        ("rnaseq", ("counts.tsv.gz", "samples.tsv"), {}),
    ],
)
def test_real_counts_agree_with_a_chip_and_a_file_of_go(name, files, design):
    def z(sets, **more):
        table = setsweep.sweep(
            *(shared(name) / f for f in files),
            sets,
            transform="counts",
            test="simes",
            **design,
            **more,
        )
        return table.set_index("set")["enrichment_z"]

    named, chip = (
        z("go:human"),
        z(shared("human-go") / "go.gmt.gz", chip=shared(name) / "features.tsv"),
    )
    assert named.corr(chip) > 0.99
    assert len(named.index.intersection(chip.index)) > 0.99 * len(chip)
