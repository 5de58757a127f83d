"""One set's scores by sample."""

import pandas as pd

from setsweep.errors import InputError
from setsweep.report import words
from setsweep.results.saved import SavedRun


def score_name(run: SavedRun) -> str:
    return "Mean value" if run.details.grid else "Score"


def outcomes_of(run: SavedRun, contrast: str) -> list[float] | None:
    """The number that the contrast tests, in each of its scored samples."""
    check, scores = run.details.samples, run.details.contrasts[contrast].scores
    column = words.ordered_by(run.contrast_record(contrast))
    if not check or not scores or column not in check.columns:
        return None
    by_id = dict(zip(check.ids, check.columns[column], strict=True))
    return [float(by_id[sample]) for sample in scores.samples]


def scores_of(run: SavedRun, row: pd.Series) -> pd.DataFrame:
    """For a row of the results: each `sample`, its `group`, `score`, and any `outcome`."""
    if not (scores := run.details.contrasts[row["contrast"]].scores):
        why = (
            "A ranked list has no samples" if run.is_ranked else "An earlier setsweep made this run"
        )
        raise InputError(f"{why}, so it has no scores. Run the samples with this one.")
    values = scores.values[run.details.numbers[row["collection"], row["set"]]].astype(float)
    table = pd.DataFrame({"sample": scores.samples, "group": scores.groups, "score": values})
    outcomes = outcomes_of(run, row["contrast"])
    return table.assign(outcome=outcomes) if outcomes else table
