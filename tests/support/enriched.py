"""Enrichment and its calibration in memory, by the functions that a run calls."""

import zlib
from functools import cached_property

import numpy as np

from setsweep.results import correction
from setsweep.results.calibration import Calibration
from setsweep.sweeping.calibrating import FIRST_ROUNDS, next_rounds
from setsweep_tasks.features.calibration import cells_of, reaching
from setsweep_tasks.features.effects import Effects
from setsweep_tasks.features.enrichment import enrichment_of
from setsweep_tasks.features.joint import joint_enrichment
from setsweep_tasks.features.null_draws import DRAWS_A_ROUND, Family, NullBasis, count_rounds
from setsweep_tasks.features.residuals import EffectBlocks, Residuals
from setsweep_tasks.features.scores import score_sets
from setsweep_tasks.sets import FlatSets

BY = correction.Rule("by", 0.05, "test")


def residuals_of(samples, prior):
    effects, rows = Effects.of(samples), [np.arange(samples.size)]
    blocks = EffectBlocks([effects].__getitem__, rows, effects.summaries, samples.groups)
    return Residuals.of(blocks, prior)


class Enriched:
    """From each direction's residuals, and each collection's sets."""

    def __init__(self, residuals, collections):
        self.residuals = residuals
        each = list(map(FlatSets.of, collections))
        members, sizes = (
            np.concatenate([getattr(c, k) for c in each]) for k in ("members", "sizes")
        )
        every = each[0] if len(each) == 1 else FlatSets.sized(members, sizes)
        # As in a run, sets with the same usable members count once towards the sharing.
        _, first, self.places = np.unique(every.keys(), return_index=True, return_inverse=True)
        self.sets, self.sizes = every.at(first), every.sizes
        self.cuts = np.cumsum(list(map(len, collections)))[:-1]
        z, log_p, self.sharing = np.swapaxes(list(map(self._tested, residuals)), 0, 1)
        self.z, joint = joint_enrichment(z, log_p)
        self.p = np.exp(joint)

    def _tested(self, residuals):
        scores, columns = score_sets(residuals, self.sets), []
        for places in np.split(self.places, self.cuts):
            same, back = np.unique(places, return_inverse=True)
            found = enrichment_of(scores.of(same), len(self.sets.at(same).union()))
            columns.append([found.z[back], found.log_p[back], np.full(len(back), found.sharing)])
        return np.hstack(columns)

    @cached_property
    def _seed(self):
        return 0, zlib.crc32(self.z.round(3).tobytes())

    @cached_property
    def _bases(self):
        return [NullBasis.of(each, self.sets, self._seed) for each in self.residuals]

    def counts(self, rounds):
        family = Family(self.places, self.sizes, self.sharing)
        return count_rounds(self._bases, [family], self._seed, rounds)


def calibrated(*contrasts, rule=BY):
    """The adjusted p-values of one family of `Enriched`, one contrast after another."""
    z, p, sizes = (
        np.concatenate([getattr(each, key) for each in contrasts]) for key in ("z", "p", "sizes")
    )
    real, nulls, rounds = reaching(cells_of(z, sizes))[None, None], 0, FIRST_ROUNDS
    while True:
        nulls = nulls + sum(each.counts(rounds) for each in contrasts)
        counts = np.concatenate([real, nulls], axis=1)
        calibration = Calibration(rule, rounds.stop * DRAWS_A_ROUND, counts, np.array([len(z)]))
        rounds = next_rounds(rounds, rule.alpha)
        if calibration.is_settled or not rounds:
            plain = correction.correct(p, rule.correction, rule.alpha)[1]
            return calibration.improved(plain, z, sizes, np.zeros(len(z), int))[0]
