"""Survival: the three answers on real cohorts' nulls, and single genes beside coxph."""

import zlib

import numpy as np
from drawing import SEED, null_cells, percent
from harness import has_r, table

from setsweep_tasks.features.effects import Effects
from support import design_draws, survival
from support.models import planned, reduced

DRAWS, SETS = 200, 1500
ADJUSTED = {
    "lymphoma": ({"strata": "cohort"}, "strata(cohort)"),
    "ovarian": ({"covariate": ["age", "sample_type"]}, "age + sample_type"),
}


def nulls():
    for name in ADJUSTED:
        for kind in survival.NULLS:
            differs, bounds, enriched = [], [], []
            for number in range(DRAWS):
                key = zlib.crc32(f"{name} {kind.__name__}".encode())
                generator = np.random.default_rng([SEED, key, number])
                draw = kind(name, generator)
                sets = survival.cohort(name)[0].some_sets(SETS, generator)
                differs.append(design_draws.p_values(draw, sets)[0])
                p, bound = design_draws.other_answers(draw, sets)
                enriched.append(p)
                bounds.append(bound.any())
            cells = *null_cells(differs), percent(bounds), *null_cells(enriched)
            yield name, kind.__name__.replace("_", " "), *cells


def beside_coxph():
    for name, adjusted in ADJUSTED.items():
        noise, clinical = survival.cohort(name)
        for keys, terms in (({}, "1"), adjusted):
            (contrast,) = planned(clinical, survival=("time", "event"), **keys)[0]
            used = np.sort(contrast.columns)
            fit = Effects.of(reduced(noise.values, contrast)).summaries
            t = fit.estimate / np.sqrt(fit.variance)
            z, _ = survival.coxph(noise.values[:, used], clinical.iloc[used], terms)
            gaps = np.abs(t - z)
            yield (
                name,
                terms,
                f"{np.corrcoef(t, z)[0, 1]:.4f}",
                f"{np.median(gaps):.2f}",
                f"{gaps.max():.2f}",
            )


def main():
    if has_r("survival"):
        table(["cohort", "adjusted for", "correlation", "median gap", "largest"], beside_coxph())
    header = ["differs, %", "p < 0.001", "bound, %", "enriched, %", "p < 0.001"]
    table(["cohort", "null", *header], nulls())
