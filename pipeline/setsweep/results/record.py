"""run.json: what was run, on what."""

import platform
import sys
from importlib.metadata import version
from typing import Any

import numpy as np

from setsweep.plan.study import Study
from setsweep.results.census import Census
from setsweep.results.findings import can_be_calibrated
from setsweep.results.recorded import FORMAT
from setsweep_tasks import __version__
from setsweep_tasks.kernels.loading import kernel_in_use

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "dask", "zarr")


def build_record(census: Census, study: Study, null_draws: int) -> dict[str, Any]:
    settings, inputs = study.settings, study.inputs
    height, width = study.store.shape
    shared = {
        "shifted": bool(np.any(study.difference)),
        "weighted": study.members.weights is not None,
    }
    return {
        "format": FORMAT,
        "versions": {"setsweep": __version__, "python": platform.python_version()}
        | {"kernel": kernel_in_use()}
        | {name: _version(name) for name in _LIBRARIES},
        "config": settings.model_dump(mode="json"),
        "inputs": inputs.fingerprints,
        "store": {
            "location": study.store.location,
            "fingerprint": study.store.fingerprint,
            "features": height,
            "samples": width,
        },
        "sets": {
            "count": len(study.members),
            "members": study.matched.listed,
            "matched": len(study.members.members),
            "named": inputs.named,
        },
        "sum_by": study.store.sum_by,
        "within": inputs.within,
        "moderated": study.is_moderated,
        "contrasts": [
            each | {"null_draws": null_draws * can_be_calibrated(each)} | shared
            for each in census.records
        ],
        "tests": [
            {
                "label": c.label,
                "name": c.name,
                "options": _plain(c.options),
                "summary": c.method.summary,
                "citation": c.method.citation,
                "relabelled": c.is_relabelled,
                "moderated": study.is_moderated and c.method.moderates(c.options),
            }
            for c in study.tests
        ],
        "failed": census.failures.total(),
        "warnings": study.notes.warnings,
        "remarks": study.notes.remarks,
    }


def _version(library: str) -> str:
    return str(getattr(sys.modules.get(library), "__version__", None) or version(library))


def _plain(options: dict[str, Any]) -> dict[str, Any]:
    return {
        key: "a given matrix" if hasattr(value, "shape") else value
        for key, value in options.items()
    }
