"""A screen's contrasts, cut into blocks. They do not depend on the workers, so a run resumes on
any."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np

from setsweep.common.digests import digest
from setsweep.design.contrasts import Contrast
from setsweep.plan.study import Study
from setsweep.sweeping.calibrating import draws_of_screen
from setsweep_tasks import __version__
from setsweep_tasks.arrays import Ints

_MOST_CONTRASTS = 16
_MOST_SECONDS = 20.0
_MOST_CELLS = 2**20  # features and sets, over a block's contrasts: some 100 MB in a worker
_SECONDS_A_VALUE = 1e-7  # of the passes other than the tests
_SETTINGS = {"min_size", "max_size", "surrogates", "seed", "calibrate"}


@dataclass(frozen=True)
class Block:
    """Its `file` is named by all that its findings depend on. `seconds` is a forecast."""

    contrasts: list[Contrast]
    file: str
    seconds: float

    @cached_property
    def columns(self) -> Ints:
        """Those of the store that it uses, in order."""
        return np.unique(np.concatenate([contrast.columns for contrast in self.contrasts]))


def plan_blocks(study: Study) -> list[Block]:
    """All but the last have the same number of contrasts."""
    seconds, features = seconds_a_contrast(study), study.store.shape[0]
    cells = features + len(study.members) * len(study.tests)
    size = max(min(_MOST_CONTRASTS, int(_MOST_SECONDS / seconds), _MOST_CELLS // cells), 1)
    shared, starts = digest(*_shared_by_blocks(study)), range(0, len(study.contrasts), size)
    return [
        Block(some, digest(shared, list(map(_described, some))) + ".npz", seconds * len(some))
        for some in (study.contrasts[start : start + size] for start in starts)
    ]


def seconds_a_contrast(study: Study) -> float:
    widest = max(study.contrasts, key=lambda contrast: (contrast.width, len(contrast.columns)))
    sizes, n = np.maximum(study.members.sizes, 1).astype(float), len(widest.columns)
    sizes = sizes[sizes <= (study.settings.max_size or np.inf)]
    tests = sum(float(choice.seconds(sizes, n).sum()) for choice in study.tests)
    return (tests + _SECONDS_A_VALUE * n * study.store.shape[0]) * max(len(widest.directions), 1)


def _shared_by_blocks(study: Study) -> Iterator[object]:
    settings, sets = study.settings, study.matched
    yield from (__version__, study.store.fingerprint, study.difference, study.is_moderated)
    yield from (sets.digest, sets.ids, sets.collections, settings.model_dump(include=_SETTINGS))
    yield [(choice.label, choice.options, choice.budget) for choice in study.tests]
    if settings.calibrate:
        yield settings.family, draws_of_screen(settings.alpha)
    if study.inputs.rankings:  # their bounds are found at once
        yield settings.alpha


def _described(contrast: Contrast) -> object:
    return (
        (contrast.name, contrast.level, contrast.columns, contrast.strata, contrast.outcomes),
        [(name, [sample.id for sample in samples]) for name, samples in contrast.groups.items()],
        [
            astuple(each)
            for each in (*contrast.directions, contrast.wording, contrast.ranking)
            if each
        ],
    )
