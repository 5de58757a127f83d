"""One set's scores by sample."""

import pandas as pd

from setsweep.errors import InputError
from setsweep.results.saved import SavedRun


def is_survival(run: SavedRun) -> bool:
    return bool(run.record["config"].get("survival"))


def score_name(run: SavedRun) -> str:
    return "Mean value" if run.details.grid else "Score"


def why_no_values(run: SavedRun) -> str:
    """For a contrast without scores."""
    if run.is_ranked:
        return "A ranked list has no samples"
    if run.whole:
        return f"The screen's store is no longer at {run.record['store']['location']}"
    return "An earlier setsweep made this run"


def scores_of(run: SavedRun, row: pd.Series) -> pd.DataFrame:
    """For a row of the results: each `sample`, its `group`, `score`, and any `outcome`."""
    if not (scores := run.details.contrasts[row["contrast"]].scores):
        raise InputError(f"{why_no_values(run)}, so it has no scores. Run the samples again.")
    values = scores.values[run.details.numbers[row["collection"], row["set"]]].astype(float)
    table = pd.DataFrame({"sample": scores.samples, "group": scores.groups, "score": values})
    return table.assign(outcome=scores.outcomes) if scores.outcomes else table
