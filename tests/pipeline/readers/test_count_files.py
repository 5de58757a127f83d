"""A file of counts for each sample, and Matrix Market."""

import gzip
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import io as scipy_io
from scipy import sparse

from setsweep import InputError
from setsweep.readers.matrices import count_files
from setsweep.readers.matrices.non_genes import is_tally
from setsweep.readers.text import decoding
from support.reading import inputs_of, matrix_in

SAMPLES = ["a_1", "a_10", "b_1"]
COUNTS = pd.DataFrame(
    np.random.default_rng(0).poisson(50, (12, 3)).astype(float),
    [f"G{n}" for n in range(12)],
    SAMPLES,
)
STAR = "N_unmapped\t9\t9\t9\nN_noFeature\t5\t9000\t5\n"
# The name of a sample's file, what comes first in it, and the line of a gene with so many reads.
TOOLS = {
    "HTSeq": ("{s}.txt", "", "{g}\t{n}"),
    "HTSeq with names": ("GSM7_{s}.counts.gz", "", "{g}\tname {g}\t{n}"),
    "STAR, reverse": ("{s}ReadsPerGene.out.tab", STAR, "{g}\t{m}\t1\t{n}"),
    "STAR, forward": ("{s}/ReadsPerGene.out.tab", STAR, "{g}\t{m}\t{n}\t1"),
    "STAR, unstranded": ("{s}_ReadsPerGene.out.tab", STAR, "{g}\t{n}\t25\t26"),
    "the GDC": (
        "x-{s}/{s}.rna_seq.augmented_star_gene_counts.tsv",
        "# gene-model: GENCODE v36\ngene_id\tgene_name\tunstranded\tstranded_first\t"
        "stranded_second\ttpm_unstranded\nN_unmapped\t\t8\t8\t8\t\n",
        "{g}\tX{g}\t{n}\t25\t26\t0.5",
    ),
    "featureCounts": (
        "{s}.featureCounts.txt",
        "# Program:featureCounts\nGeneid\tChr\tStart\tEnd\tStrand\tLength\t{s}.bam\n",
        "{g}\t1\t5\t90\t+\t86\t{n}",
    ),
    "Salmon": (
        "{s}/quant.sf",
        "Name\tLength\tEffectiveLength\tTPM\tNumReads\n",
        "{g}\t9\t8.5\t1\t{n}.000",
    ),
    "a header of its own": ("{s}.csv", "gene,{s}\n", "{g},{n}"),
}


def write(name, top, line, counts=COUNTS):
    for sample, column in counts.items():
        lines = (line.format(g=gene, n=int(n), m=int(n) + 1) for gene, n in column.items())
        content = (top.format(s=sample) + "\n".join(lines) + "\n").encode()
        path = Path("counts", name.format(s=sample))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(gzip.compress(content) if name.endswith(".gz") else content)


def genes_in(path="counts", wanted=SAMPLES, **options):
    found, said = matrix_in(path, wanted, **options)
    return found.loc[[not is_tally(name) for name in found.index], SAMPLES], said


@pytest.mark.parametrize("tool", TOOLS)
def test_a_folder_gives_the_matrix(tool):
    write(*TOOLS[tool])
    for sample in SAMPLES:
        Path("counts", f"{sample}.txt.summary").write_text("Status\tx\nAssigned\t5\nOther\t1\n")
        Path("counts", f"{sample}_Log.final.out").write_text("Started on |\tDec 1\nReads |\t5\n")
        Path("counts", f"{sample}_SJ.out.tab").write_text("1\t5\t9\t1\n" * 5)
    Path("counts/README").write_text("Counts of three samples.")
    pd.testing.assert_frame_equal(genes_in()[0], COUNTS)


def test_the_flag_names_the_column_of_counts():
    write(*TOOLS["STAR, reverse"])
    assert "the column 'stranded_second'" in genes_in()[1]
    pd.testing.assert_frame_equal(genes_in(layer="unstranded")[0], COUNTS + 1)
    write(TOOLS["STAR, reverse"][0], *TOOLS["STAR, forward"][1:], COUNTS[["b_1"]])
    with pytest.raises(InputError, match=r"look stranded_second, but .* look stranded_first"):
        genes_in()


def test_two_columns_of_numbers_are_named():
    write("{s}.txt", "gene\tsense\tantisense\n", "{g}\t{n}\t{m}")
    with pytest.raises(InputError, match=r"one of 'sense', 'antisense'. Name it with --layer"):
        genes_in()


def test_two_kinds_of_file_are_named_and_a_pattern_chooses():
    write("{s}.genes.results", "gene_id\tlength\texpected_count\n", "{g}\t7\t{n}")
    write("{s}.isoforms.results", "transcript_id\tgene_id\texpected_count\n", "T{g}\t{g}\t{m}")
    with pytest.raises(InputError, match="counts of two kinds"):
        genes_in()
    pd.testing.assert_frame_equal(genes_in("counts/*.genes.results")[0], COUNTS)


def test_rows_are_matched_by_id_and_none_may_be_lost():
    write(*TOOLS["HTSeq"])
    write(*TOOLS["HTSeq"], COUNTS[["b_1"]][::-1])
    pd.testing.assert_frame_equal(genes_in()[0], COUNTS)
    write(*TOOLS["HTSeq"], COUNTS[["b_1"]][:-1])
    with pytest.raises(InputError, match=r"b_1.txt has 11 rows .* \('G11'\)"):
        genes_in()
    Path("counts/b_1.txt").write_text("")
    with pytest.raises(InputError, match=r"b_1.txt is empty"):
        genes_in()


def test_a_folder_of_too_many_files_is_refused(monkeypatch):
    monkeypatch.setattr(count_files, "MOST_FILES", 2)
    write(*TOOLS["HTSeq"])
    with pytest.raises(InputError, match="limit of 2 files"):
        genes_in()


def test_renamed_files_make_another_store():
    write(*TOOLS["HTSeq"])
    Path("samples.csv").write_text("sample,group\na_1,a\nb_1,b\n")
    before, *_ = inputs_of(data="counts", samples="samples.csv")
    Path("counts/a_1.txt").rename("counts/a_0.txt")
    Path("counts/a_10.txt").rename("counts/a_1.txt")
    after, *_ = inputs_of(data="counts", samples="samples.csv")
    assert (list(before["a_1"]), list(after["a_1"])) == (list(COUNTS["a_1"]), list(COUNTS["a_10"]))


def test_tallies_in_any_spelling():
    tallies = ["__total_records", "no_feature", "X__ambiguous", "_unmapped", "N_multimapping"]
    assert all(map(is_tally, [*tallies, "too_low_aQual", "Unassigned_NoFeatures"]))
    assert not any(map(is_tally, ["N_RAS", "_1", "NOF", "ambiguous1", "X_LINKED"]))


def market(values):
    content = io.BytesIO()
    scipy_io.mmwrite(content, values)
    return content.getvalue()


@pytest.mark.parametrize(
    ("files", "lay_out"),
    [
        ("GSE1_matrix.mtx GSE1_genes.tsv GSE1_barcodes.tsv", sparse.coo_matrix),
        ("c_x_g.mtx c_x_g.genes.txt c_x_g.barcodes.txt", lambda v: sparse.coo_matrix(v.T)),
        ("E-1.mtx E-1.mtx_rows E-1.mtx_cols", np.asarray),
    ],
    ids=["GEO", "kallisto", "dense"],
)
def test_matrix_market_of_bulk_samples(files, lay_out):
    matrix, genes, samples = map(Path, files.split())
    matrix.write_bytes(market(lay_out(COUNTS.to_numpy())))
    genes.write_text("\n".join(COUNTS.index))
    samples.write_text("\n".join(SAMPLES))
    pd.testing.assert_frame_equal(genes_in(matrix)[0], COUNTS)
    genes.rename("listed")
    pd.testing.assert_frame_equal(genes_in(".", feature_ids="listed")[0], COUNTS)


def test_matrix_market_obeys_the_limit_on_expansion(monkeypatch):
    monkeypatch.setattr(decoding, "FREE_SIZE", 10**5)
    top = b"%%MatrixMarket matrix coordinate integer general\n2 3 1\n"
    Path("matrix.mtx.gz").write_bytes(gzip.compress(top + b"\n" * 10**7))
    Path("genes.tsv").write_text("A\nB\n")
    Path("barcodes.tsv").write_text("\n".join(SAMPLES))
    with pytest.raises(InputError, match="past the limit for a compressed file"):
        genes_in(".")
