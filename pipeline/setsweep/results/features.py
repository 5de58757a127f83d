"""Each feature's own moderated test."""

from collections.abc import Iterable
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

from setsweep.results import correction
from setsweep.results.details import up_or_down
from setsweep.results.formats import write_tsv
from setsweep.results.recorded import Recorded
from setsweep_tasks.features.prior import ModeratedT

FEATURE_COLUMNS = ["feature", "contrast", "difference", "t", "p_value", "p_adjusted"]
_ROWS_AT_ONCE = 2**16


def feature_tests(run: Recorded, contrast: str) -> pd.DataFrame:
    """By row of the store, smallest p-value first. Each contrast is a family."""
    features, config = run.details.contrasts[contrast], run.record["config"]
    moderated = cast(ModeratedT, features.moderated)
    rows = np.flatnonzero(np.isfinite(moderated.t))
    rows = rows[np.argsort(-np.abs(moderated.t[rows]), kind="stable")]
    p = correction.p_values(moderated.log_p[rows])
    _, adjusted = correction.correct(p, config["correction"], config["alpha"])
    columns = {"difference": features.difference[rows], "t": moderated.t[rows]}
    return pd.DataFrame(columns | {"p_value": p, "p_adjusted": adjusted}, rows)


def write_features(
    run: Recorded, contrasts: Iterable[str], path: Path, is_continued: bool = False
) -> None:
    """Of these contrasts, which the run's details must hold."""
    has_directions = any(each["parts"] for each in run.record["contrasts"])
    columns = FEATURE_COLUMNS + ["direction"] * has_directions
    write_tsv(pd.DataFrame(columns=columns), path, is_continued)
    for contrast in contrasts:
        tests = feature_tests(run, contrast)
        for start in range(0, len(tests), _ROWS_AT_ONCE):
            some = tests.iloc[start : start + _ROWS_AT_ONCE]
            rows, features = some.index.to_numpy(), run.details.contrasts[contrast]
            named = some.assign(feature=run.details.names(rows), contrast=contrast)
            if has_directions:
                named["direction"] = up_or_down(rows, features.t, features.by_direction)
            write_tsv(named[columns], path, is_continued=True)
