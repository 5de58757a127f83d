"""run.json: what was run, on what, and what the user should know of it."""

import platform
from importlib.metadata import version
from typing import Any

import pandas as pd

from setsweep.errors import counted, examples
from setsweep.results.correction import NAMES, lone_level
from setsweep.results.saved import FORMAT
from setsweep.results.table import families
from setsweep.stages.session import Session, Side
from setsweep_tasks import __version__
from setsweep_tasks.outcome import AT_FLOOR

_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "numba", "dask", "zarr")


def build_record(session: Session, table: pd.DataFrame, skipped: pd.DataFrame) -> dict[str, Any]:
    inputs, study = session.inputs, session.study
    _warn_of_tests(session, table)
    failed = skipped[skipped["status"] == "failed"]
    if len(failed):
        inputs.notes.warn(
            f"{counted(len(failed), 'test')} failed, of the sets "
            f"{examples(failed['set'].unique())} ({failed['reason'].iloc[0]}). skipped.tsv lists "
            "them; they are outside the correction."
        )
    height, width = study.store.shape
    return {
        "format": FORMAT,
        "versions": {"setsweep": __version__, "python": platform.python_version()}
        | {name: version(name) for name in _LIBRARIES},
        "config": inputs.settings.model_dump(mode="json"),
        "inputs": inputs.fingerprints,
        "store": {
            "location": study.store.location,
            "fingerprint": study.store.fingerprint,
            "features": height,
            "samples": width,
        },
        "sets": {
            "count": len(study.matched.sets),
            "members": study.matched.listed,
            "matched": study.matched.found,
        },
        "contrasts": [_contrast(side) for side in session.sides],
        "tests": [
            {
                "label": c.label,
                "name": c.name,
                "options": _plain(c.options),
                "summary": c.method.summary,
                "citation": c.method.citation,
                "relabelled": c.is_relabelled,
            }
            for c in study.choices
        ],
        "failed": len(failed),
        "warnings": inputs.notes.warnings,
        "remarks": inputs.notes.remarks,
    }


def _plain(options: dict[str, Any]) -> dict[str, Any]:
    return {
        key: "a given matrix" if hasattr(value, "shape") else value
        for key, value in options.items()
    }


def _contrast(side: Side) -> dict[str, Any]:
    return {
        "name": side.contrast.name,
        "groups": {
            name: [sample.id for sample in samples]
            for name, samples in side.contrast.groups.items()
        },
        "surrogates": side.surrogates,
        "features": int(side.scan.is_usable.sum()),
    }


def _warn_of_tests(session: Session, table: pd.DataFrame) -> None:
    settings, notes = session.inputs.settings, session.inputs.notes
    for choice in session.study.choices:
        if choice.method.caveat and not choice.is_relabelled:
            notes.warn(
                f"{choice.label} {choice.method.caveat}: some of its discoveries may be false. "
                "Check with `setsweep audit`, or use --null permutation."
            )
    sizes = [side.contrast.reduction.groups.sizes for side in session.sides]
    if any(c.name == "omnibus" for c in session.study.choices) and any(
        max(s) > 2 * min(s) for s in sizes
    ):
        notes.remark(
            "One group is over twice the other's size. omnibus allows for unequal variances; if "
            "the groups' correlations may differ much too, confirm with --test omnibus-unequal."
        )
    at_floor = table[table["note"].str.startswith(AT_FLOOR)]
    for test, rows in at_floor.groupby("test"):
        notes.warn(
            f"{test}: {counted(len(rows), 'p-value')} {rows['note'].iloc[0]}. They are upper "
            "bounds, and do not rank those sets."
        )
    for places in families(table, settings):
        test = table["test"].iloc[places[0]]
        floor = _floor(session, test)
        lone, last = (
            lone_level(len(places), settings.correction, settings.alpha) * k
            for k in (1, len(places))
        )
        if floor > lone:
            is_hopeless = floor > last or settings.correction in ("bonferroni", "holm")
            reach = (
                "cannot pass"
                if is_hopeless
                else f"can only, if {int(floor / lone) + 1:,} sets reach it, pass"
            )
            notes.warn(
                f"{test}: the smallest possible p-value, {floor:.2g}, {reach} the "
                f"{NAMES[settings.correction]} correction of {counted(len(places), 'test')}."
            )


def _floor(session: Session, label: str) -> float:
    (choice,) = (choice for choice in session.study.choices if choice.label == label)
    if budget := choice.budget if choice.is_relabelled else choice.options.get("shuffles"):
        return min(
            side.view.shuffles.smallest_p(budget) for side in session.sides if side.units.rows
        )
    return 1 / (draws + 1) if (draws := choice.options.get("draws")) else 0.0
