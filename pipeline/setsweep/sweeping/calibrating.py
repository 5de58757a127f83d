"""The pass of --calibrate: null draws of all sets together, until the decision is settled."""

import math
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from setsweep.common.digests import digest
from setsweep.plan.study import Study
from setsweep.results.calibration import Calibration
from setsweep.results.correction import NAMES, Rule
from setsweep.sweeping.enriching import (
    EnrichmentPlan,
    EnrichmentResult,
    enrichment_key,
    residuals_of,
)
from setsweep.sweeping.scan import ScannedContrast, ScannedDirection
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks.arrays import Ints
from setsweep_tasks.features.calibration import LEAST_CALIBRATED_DOF, cells_of, reaching
from setsweep_tasks.features.joint import joint_enrichment
from setsweep_tasks.features.null_draws import DRAWS_A_ROUND, Family, NullBasis, count_rounds
from setsweep_tasks.features.residuals import Residuals
from setsweep_tasks.sets import FlatSets
from setsweep_tasks.spreading import IN_TURN, Spread

FIRST_ROUNDS = range(2)
_GROWTH = 4
_MOST_DRAWS, _MOST_IN_ALL = 2048, 2**16
_DRAWS_BEYOND_ALPHA = 10


@dataclass(frozen=True)
class NullPlan:
    """What one contrast's draws need. `real` (families, 1, cells) counts its own sets."""

    enrichment: EnrichmentPlan
    directions: list[ScannedDirection]
    families: list[Family]
    real: Ints
    seed: tuple[int, int]

    @classmethod
    def of(
        cls, scanned: ScannedContrast, found: EnrichmentResult, codes: Ints, seed: int
    ) -> "NullPlan":
        """`codes` are every set's family."""
        sets = found.plan.sets
        places = np.concatenate(list(sets.collections.values()))
        counts = list(map(len, sets.collections.values()))
        sharing = np.repeat(np.array(list(found.sharing.values())), counts, axis=0).T
        sizes = scanned.sets.sizes[sets.numbers[places]]
        z, families, real = joint_enrichment(found.z, found.log_p)[0], [], []
        for code in range(codes.max() + 1):
            is_member = (codes == code) & (sets.results >= 0)
            results = np.sort(sets.results[is_member])
            families.append(Family(places[results], sizes[results], sharing[:, results]))
            real.append([reaching(cells_of(z[is_member], scanned.sets.sizes[is_member]))])
        name = zlib.crc32(scanned.contrast.name.encode("utf-8", "replace"))
        return cls(found.plan, list(scanned.shown.values()), families, np.array(real), (seed, name))

    def count(
        self,
        residuals: Iterable[Residuals],
        sets: FlatSets,
        rounds: range,
        spread: Spread = IN_TURN,
    ) -> Ints:
        """(families, 3, cells) From each direction's residuals, and the distinct sets."""
        bases = [NullBasis.of(each, sets, self.seed, spread) for each in residuals]
        return count_rounds(bases, self.families, self.seed, rounds)


def is_calibrated(scanned: ScannedContrast, plan: EnrichmentPlan, study: Study) -> bool:
    """Warns if that was asked for, and the contrast has too few residuals."""
    if not (study.settings.calibrate and plan.sets.collections):
        return False
    if (dof := scanned.contrast.residual_dof) < LEAST_CALIBRATED_DOF:
        study.notes.warn(
            f"{scanned.contrast.name}: enrichment is not calibrated, and has the plain "
            f"{NAMES[study.settings.correction]} correction. --calibrate needs "
            f"{LEAST_CALIBRATED_DOF} residual degrees of freedom, as from 3 samples a group or 5 "
            f"pairs, and there are {dof}."
        )
    return dof >= LEAST_CALIBRATED_DOF


def calibrate(
    contrasts: Sequence[ScannedContrast],
    enriched: Sequence[EnrichmentResult],
    study: Study,
    workspace: Workspace,
) -> Calibration | None:
    settings, codes, plans = study.settings, study.families, {}
    for scanned, found in zip(contrasts, enriched, strict=True):
        if is_calibrated(scanned, found.plan, study):
            plan = NullPlan.of(scanned, found, codes, settings.seed)
            rows = [family.places for family in plan.families]
            plans[digest(enrichment_key(scanned, found.plan), rows)] = plan
    if not plans:
        return None
    workspace.progress.start("Calibrating enrichment")
    rule = Rule(settings.correction, settings.alpha, settings.family)
    tested = sum(found.plan.sets.results >= 0 for found in enriched)
    sizes, real = np.bincount(codes, tested), sum(plan.real for plan in plans.values())
    nulls, rounds = np.zeros((), np.int64), FIRST_ROUNDS
    if study.is_screen:
        rounds = range(draws_of_screen(settings.alpha) // DRAWS_A_ROUND)
    while True:
        nulls = nulls + _count(plans, rounds, study.members, workspace)
        counts = np.concatenate([real, nulls], axis=1)
        calibration = Calibration(rule, rounds.stop * DRAWS_A_ROUND, counts, sizes.astype(int))
        rounds = next_rounds(rounds, settings.alpha)
        if study.is_screen or calibration.is_settled or not rounds:
            return calibration


def draws_of_screen(alpha: float) -> int:
    """Its blocks do not wait for each other, so every contrast gets just enough to reach
    `alpha`."""
    needed = math.ceil(min(_DRAWS_BEYOND_ALPHA / alpha, _MOST_IN_ALL) / DRAWS_A_ROUND)
    return max(needed, len(FIRST_ROUNDS)) * DRAWS_A_ROUND


def next_rounds(done: range, alpha: float) -> range:
    """Empty once the draws are as many as is worth their time, and can reach `alpha`."""
    needed = min(_DRAWS_BEYOND_ALPHA / alpha, _MOST_IN_ALL)
    most = max(_MOST_DRAWS, needed)
    return range(done.stop, min(done.stop * _GROWTH, math.ceil(most / DRAWS_A_ROUND)))


def _count(
    plans: dict[str, NullPlan], rounds: range, members: FlatSets, workspace: Workspace
) -> Ints:
    """(families, 3, cells) The counts of these rounds, summed over the contrasts."""
    shares = min(math.ceil(workspace.runner.slots / len(plans)), max(len(rounds) // 2, 1))
    jobs = {
        digest("nulls", key, rounds.start, rounds.stop): [
            (plan, rounds[first::shares]) for first in range(shares)
        ]
        for key, plan in plans.items()
    }
    blocks = max(len(plan.enrichment.blocks) for plan in plans.values())
    found = workspace.gather_passes(_count_nulls, members, jobs, blocks)
    return np.asarray(sum(counts.sum(axis=0) for counts in found.values()))


def _count_nulls(spread: Spread, members: FlatSets, item: tuple[NullPlan, range]) -> Ints:
    plan, rounds = item
    sets, blocks = plan.enrichment.members(members), plan.enrichment.blocks
    residuals = (residuals_of(direction, blocks, spread) for direction in plan.directions)
    return plan.count(residuals, sets, rounds, spread)[None]
