"""Kaplan-Meier curves by a set's score. They describe the data, and are not the test."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from setsweep.design.events import EVENT
from setsweep_tasks.arrays import Floats
from setsweep_tasks.design.survival import kaplan_meier

CAUTION = (
    "A description, and not the test: the split is at the median, and nothing is adjusted for."
)


class Curve(NamedTuple):
    """From time 0, the `shares` without an event after each of the `times`."""

    name: str
    times: Floats
    shares: Floats
    censored: Floats

    def at(self, times: Floats) -> Floats:
        return np.asarray(self.shares[self.times.searchsorted(times, "right") - 1])


def curves_of(scores: pd.DataFrame) -> list[Curve]:
    """From `scores_of`: for the samples above the median score, and for the rest."""
    is_high, curves = scores["score"] > scores["score"].median(), []
    for name, half in (("high", scores[is_high]), ("low", scores[~is_high])):
        if len(half):
            times, events = half["outcome"].to_numpy(), (half["group"] == EVENT).to_numpy()
            steps, shares = kaplan_meier(times, events)
            label = f"{name} score ({events.sum():,} events in {len(half):,})"
            curves.append(Curve(label, np.r_[0, steps], np.r_[1, shares], times[~events]))
    return curves
