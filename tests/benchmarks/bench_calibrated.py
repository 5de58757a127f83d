"""--calibrate on real nulls and planted sets."""

import zlib
from dataclasses import replace

import numpy as np
from drawing import SEED, percent
from harness import table

from setsweep_tasks.design.samples import Groups, Samples
from setsweep_tasks.features.effects import Effects
from setsweep_tasks.features.prior import fit_prior
from support import design_draws, draws
from support.enriched import BY, Enriched, calibrated, residuals_of

STUDIES = (draws.blood, draws.leukemia, draws.yeast, draws.ovary)
_ROUND = 2  # the draws of earlier rounds were seen while the method was tuned
SIZES, COUNT = (3, 5, 9), 200
LEVELS, TAIL_COUNT = (0.05, 0.01, 0.001), 500
DESIGNS = {
    "5 pairs": design_draws.few_pairs,
    "5 v 5 and a covariate": design_draws.few_with_covariate,
    "an outcome of 10": design_draws.few_with_outcome,
    "3 levels of 4": design_draws.few_in_three_levels,
}


def has_discovery(*contrasts):
    return (calibrated(*contrasts) <= draws.ALPHA).any()


def generators(*case, count=COUNT):
    key = zlib.crc32(repr(case).encode())
    return (np.random.default_rng([SEED, _ROUND, key, number]) for number in range(count))


def nulls():
    for kind in (draws.sample_null, draws.gene_null):
        for study in STUDIES:
            each = (
                (
                    kind(study(), Groups(n, n), g).enrichment
                    for g in generators(kind.__name__, study.__name__, n)
                )
                for n in SIZES
            )
            shares = [percent(list(map(has_discovery, some))) for some in each]
            yield f"{study.__name__}, {kind.__name__.replace('_', ' ')}", *shares


def shared_control(noise, generator, contrasts=5, n=4):
    values = noise.values[:, generator.choice(noise.n, n * (contrasts + 1), False)]
    for first in range(n, values.shape[1], n):
        samples = Samples(np.hstack([values[:, first : first + n], values[:, :n]]), Groups(n, n))
        prior = fit_prior(Effects.of(samples).summaries, samples.values.mean(axis=1))
        yield Enriched([residuals_of(samples, prior)], [noise.sets])


def designs():
    noises = [design_draws.noise_of(name) for name in ("blood", "leukemia")]

    def share(name, contrasts_of, noise):
        return percent([has_discovery(*contrasts_of(noise, g)) for g in generators(name, noise.n)])

    for name, kind in DESIGNS.items():

        def contrasts_of(noise, generator, kind=kind):
            return [Enriched(design_draws.fitted(kind(noise, generator))[1], [noise.sets])]

        yield name, *(share(name, contrasts_of, noise) for noise in noises)
    name = "5 groups of 4 against one control"
    yield name, *(share(name, shared_control, noise) for noise in noises)


def planted(study, n, size):
    """The shares found by BY and with --calibrate, and the false discovery rate of that."""
    shares = []
    for generator in generators("planted", study.__name__, n, size):
        draw, is_planted = draws.planted_sets(study(), Groups(n, n), generator, size=size)
        plain = draws.correction.correct(draw.enrichment_p(), "by", draws.ALPHA)[0]
        found = calibrated(draw.enrichment) <= draws.ALPHA
        false = found[~is_planted].sum() / max(found.sum(), 1)
        shares.append([plain[is_planted].mean(), found[is_planted].mean(), false])
    return map(percent, np.transpose(shares))


def tail(study, n):
    """How many sample nulls have a discovery at each of the LEVELS. Only one that comes near gets
    the many draws that the last needs."""
    least, deep = [], replace(BY, alpha=LEVELS[-1])
    for generator in generators("tail", study.__name__, n, count=TAIL_COUNT):
        found = draws.sample_null(study(), Groups(n, n), generator).enrichment
        rough = calibrated(found).min()
        least.append(calibrated(found, rule=deep).min() if rough <= 0.03 else rough)
    return f"{study.__name__}, {n} v {n}", *(sum(p <= level for p in least) for level in LEVELS)


def main():
    rows = [
        (f"{study.__name__}, {n} v {n}, {size:.2f}", *planted(study, n, size))
        for n, size in ((9, 1.2), (9, 1.2 / 2**0.5), (4, 1.2))
        for study in (draws.leukemia, draws.blood, draws.ovary)
    ]
    table(["study, samples, size", "% found by BY", "calibrated", "false discoveries, %"], rows)
    table(["% with a discovery", *(f"{n} v {n}" for n in SIZES)], list(nulls()))
    table(["% with a discovery", "blood", "leukemia"], list(designs()))
    rows = [tail(study, n) for study in (draws.blood, draws.leukemia, draws.ovary) for n in (4, 9)]
    table([f"of {TAIL_COUNT}, with a discovery at", *map(str, LEVELS)], rows)
