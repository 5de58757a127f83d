"""Finding the one set that a user means."""

import pandas as pd

from setsweep.errors import InputError, examples, suggestion


def one_set_among(
    rows: pd.DataFrame, skipped: pd.DataFrame, name: str, collection: str | None, noun: str
) -> pd.DataFrame:
    """Its rows, by its id or name, or a unique part of either."""
    if collection is not None:
        rows = rows[rows["collection"] == collection]
    labels = (rows["set"] + "\n" + rows["name"]).str.casefold()
    exact = [rows["set"] == name, rows["name"].str.casefold() == name.casefold()]
    reasons = skipped["reason"][(skipped["set"] == name) | (skipped["name"] == name)]
    if len(reasons) and not any(match.any() for match in exact):
        raise InputError(f"{name!r} was not tested ({reasons.iloc[0]}). Choose another {noun}.")
    for match in (*exact, labels.str.contains(name.casefold(), regex=False)):
        keys = rows.loc[match, ["set", "name", "collection"]].drop_duplicates()
        if len(keys) == 1:
            return rows[match]
        if len(keys) > 1:
            other = "collection" if keys["set"].nunique() == 1 else "name"
            found = examples(
                f"{k} ({v})" if k != v else k for k, v in zip(keys["set"], keys[other], strict=True)
            )
            fix = "Add --collection." if other == "collection" else "Give one id."
            raise InputError(f"{len(keys)} {noun}s fit {name!r}: {found}. {fix}")
    known = [*rows["set"].unique(), *rows["name"].unique()]
    raise InputError(f"The run has no {noun} {name!r}. {suggestion(name, known)}")
