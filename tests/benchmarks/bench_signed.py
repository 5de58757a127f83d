"""Signed sets and ranked lists, beside decoupler's ULM and a preranked GSEA."""

import tempfile
import warnings
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from drawing import drawn, percent
from harness import PEERS, SHARED, has_r, measure, table

from setsweep.common.notes import Notes
from setsweep.readers.ranks.statistics import lists_in
from setsweep.readers.ranks.table import read_table
from setsweep.readers.text.decoding import TextOptions
from setsweep_tasks.features.enrichment import is_minority
from setsweep_tasks.features.ranked import ranked_enrichment
from support import draws, perturbations
from support.enriched import Enriched, calibrated, residuals_of

SIZES, COUNT, R_COUNT, PEER_COUNT = (3, 10), 200, 60, 10
REGULONS = {"DoRothEA": "dorothea_abc", "CollecTRI": "collectri"}


def ulm(t, network):
    """The scores and adjusted p-values of the sets, as Series."""
    import decoupler

    scores, adjusted = decoupler.mt.ulm(t.to_frame().T, network, tmin=draws.SMALLEST_SET)
    return scores.iloc[0], adjusted.iloc[0]


def gsea(t, network):
    """The same. It takes no weights, so it gets only the targets that a set activates."""
    import gseapy

    sets = network.query("weight > 0").groupby("source")["target"].agg(list).to_dict()
    found = gseapy.prerank(
        t.sort_values(),
        sets,
        min_size=draws.SMALLEST_SET,
        max_size=5000,
        permutation_num=200,
        threads=1,
    ).res2d.set_index("Term")
    return found["NES"].astype(float), found["FDR q-val"].astype(float)


PEER_TESTS = {
    name: test
    for name, test, module in (("ULM", ulm, "decoupler"), ("GSEApy", gsea, "gseapy"))
    if find_spec(module)
}


def network_of(name):
    frame = pd.read_csv(SHARED / "signed-sets" / f"{name}.tsv.gz", sep="\t").iloc[:, :3]
    return frame.set_axis(["source", "target", "weight"], axis=1).drop_duplicates(
        ["source", "target"]
    )


def signed_nulls(study, n, name):
    some = list(drawn(draws.sample_null, study(), (n, n), COUNT))
    found = [Enriched([residuals_of(d.samples, d.prior)], [d.signed_sets(name)]) for d in some]
    yield percent([draws.discoveries(each.p) > 0 for each in found])
    yield percent([(calibrated(each) <= draws.ALPHA).any() for each in found])
    lists = [pd.Series(d.moderated.t, np.array(d.study.names)[d.rows]) for d in some[:PEER_COUNT]]
    for test in PEER_TESTS.values():
        each = (test(t[~t.index.duplicated()], network_of(name))[1] for t in lists)
        yield f"{sum((adjusted <= draws.ALPHA).any() for adjusted in each)} of {PEER_COUNT}"


def yeast_nulls(n):
    """No regulons of yeast are at hand, so each gene is signed by how it differs between
    strains."""
    study, found = draws.yeast(), []
    first, second = (study.values[:, pool].mean(axis=1) for pool in study.conditions)
    signs = np.where(first / first.sum() > second / second.sum(), 1.0, -1.0)
    for draw in drawn(draws.sample_null, study, (n, n), COUNT):
        sets = replace(draw.sets, weights=signs[draw.rows][draw.sets.members])
        found.append(Enriched([residuals_of(draw.samples, draw.prior)], [sets]))
    yield percent([draws.discoveries(each.p) > 0 for each in found])
    yield percent([(calibrated(each) <= draws.ALPHA).any() for each in found])
    yield from [""] * len(PEER_TESTS)


def has_enriched_set(file, sets):
    notes = Notes()
    (ranked,) = lists_in(read_table(str(file), TextOptions(notes), None), (), notes)
    statistic = ranked.columns[0]
    sets = sets.at(np.flatnonzero(is_minority(sets.sizes, len(statistic))))
    log_p = ranked_enrichment(statistic, ranked.ranking.is_scaled, sets)[1]
    return draws.discoveries(np.exp(log_p)) > 0


def ranked_nulls(study, n):
    some = list(drawn(draws.sample_null, study(), (n, n), R_COUNT))
    with tempfile.TemporaryDirectory() as scratch:
        for number, draw in enumerate(some):
            np.savetxt(f"{scratch}/{number}.values", draw.raw[draw.rows], "%.6g")
        kind = "counts" if study().is_counts else "logs"
        measure("Rscript", PEERS / "gene_tables.R", scratch, len(some), kind)
        for program in ("limma", "edgeR"):
            files = [Path(scratch, f"{number}.{program}") for number in range(len(some))]
            found = (has_enriched_set(f, d.sets) for f, d in zip(files, some, strict=True))
            yield f"{sum(found)} of {len(some)}" if files[0].exists() else ""


def known_answers(name, sets, known):
    """The rank of the known set by the size of its score, and a star if it has the wrong sign."""
    with tempfile.TemporaryDirectory() as out:
        ours = perturbations.swept(name, sets, export="features", out=out)["enrichment_z"]
        t = pd.read_csv(f"{out}/features.tsv", sep="\t", index_col=0, keep_default_na=False)["t"]
    for scores in (ours, *(test(t, network_of(sets))[0] for test in PEER_TESTS.values())):
        is_wrong = scores[known] * perturbations.STUDIES[name].way < 0
        yield f"{(scores.abs() >= abs(scores[known])).sum()}{'*' * int(is_wrong)} of {len(scores)}"


def main():
    warnings.simplefilter("ignore")
    rows = [
        (name, known, *known_answers(name, sets, known))
        for sets, field in (("progeny_top500", "pathway"), ("collectri", "regulator"))
        for name, study in perturbations.STUDIES.items()
        for known in [getattr(study, field)]
    ]
    table(["study", "known set", "setsweep", *PEER_TESTS], rows)
    rows = (
        (f"{study.__name__}, {n} v {n}", title, *signed_nulls(study, n, name))
        for study in (draws.blood, draws.leukemia)
        for n in SIZES
        for title, name in REGULONS.items()
    )
    rows = [*rows, *((f"yeast, {n} v {n}", "signed GO terms", *yeast_nulls(n)) for n in SIZES)]
    table(["null", "sets", "setsweep, %", "with `--calibrate`, %", *PEER_TESTS], rows)
    if has_r("edgeR"):
        studies = (draws.blood, draws.leukemia, draws.yeast)
        rows = ((f"{s.__name__}, {n} v {n}", *ranked_nulls(s, n)) for s in studies for n in SIZES)
        table(["null", "ranks from limma", "from edgeR"], rows)
