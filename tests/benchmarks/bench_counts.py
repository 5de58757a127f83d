"""`--transform counts` with few replicates: real nulls, and power beside voom with fry."""

from drawing import described, drawn, limma_p, mean, null_cells
from harness import has_r, table

from support import draws

NULLS, TRUE, PEER_NULLS = 100, 20, 40


def nulls():
    kinds = (draws.sample_null, draws.one_gene_dominates, draws.uneven_depths, draws.shallow_group)
    cases = [("yeast", draws.yeast(), draws.sample_null, n) for n in (2, 3, 6)]
    cases += [("yeast", draws.yeast(), kind, n) for kind in kinds[1:] for n in (2, 3, 6)]
    for name, study, kind, n in [("blood", draws.blood(), draws.sample_null, 3), *cases]:
        p = [draw.omnibus_p() for draw in drawn(kind, study, (n, n), NULLS)]
        yield f"{name}, {described(kind, (n, n))}", *null_cells(p)


def power():
    true, null = (
        list(drawn(kind, draws.yeast(), (3, 3), count))
        for kind, count in ((draws.true_contrast, TRUE), (draws.sample_null, PEER_NULLS))
    )
    methods = {
        "`--transform counts`": lambda some: [draw.omnibus_p() for draw in some],
        "the same values, not moderated": lambda some: [
            d.omnibus_p(is_moderated=False) for d in some
        ],
    }
    if has_r("edgeR") and has_r("statmod"):
        methods["voom and `fry`, mixed"] = lambda some: [
            t["fry"].to_numpy() for t in limma_p(some, "fry")
        ]
    for name, p_of in methods.items():
        yield (
            name,
            mean([100 * draws.discoveries(p) / len(p) for p in p_of(true)]),
            *null_cells(p_of(null)),
        )


def main():
    table(["yeast, 3 v 3", "% of sets found", "% of nulls with a discovery", "p < 1e-3"], power())
    table(["null", "% with a discovery", "p < 1e-3"], nulls())
