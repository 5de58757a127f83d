"""run.json: what was run, on what."""

import platform
import sys
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import numpy as np

from setsweep.plan.study import Study
from setsweep.results.findings import Findings
from setsweep.results.saved import FORMAT
from setsweep_tasks import __version__
from setsweep_tasks.kernels.loading import kernel_in_use

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "dask", "zarr")


def build_record(findings: Sequence[Findings], study: Study, null_draws: int) -> dict[str, Any]:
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
            "count": len(study.matched.sets),
            "members": study.matched.listed,
            "matched": study.matched.found,
            "named": inputs.named,
        },
        "sum_by": study.store.sum_by,
        "within": inputs.within,
        "moderated": study.is_moderated,
        "contrasts": [_contrast(each, null_draws) | shared for each in findings],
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
    }


def _version(library: str) -> str:
    return str(getattr(sys.modules.get(library), "__version__", None) or version(library))


def _plain(options: dict[str, Any]) -> dict[str, Any]:
    return {
        key: "a given matrix" if hasattr(value, "shape") else value
        for key, value in options.items()
    }


def _contrast(findings: Findings, null_draws: int) -> dict[str, Any]:
    return {
        "name": findings.contrast.name,
        "level": findings.contrast.level,
        "groups": {
            name: [sample.id for sample in samples]
            for name, samples in findings.contrast.groups.items()
        },
        "wording": (wording := findings.contrast.wording) and asdict(wording),
        "ranking": (ranking := findings.contrast.ranking) and asdict(ranking),
        "parts": [each.name for each in findings.contrast.directions if each.name],
        "prior_dof": findings.prior_dof,
        "moderated_dof": (moderated := findings.details.moderated) and moderated.dof,
        "sharing": findings.sharing,
        "surrogates": findings.surrogates,
        "features": int(np.isfinite(findings.details.t).sum()),
        "residual_dof": findings.contrast.residual_dof,
        "null_draws": null_draws * findings.can_be_calibrated,
    }
