"""What a release promises: its public surface, and the results of small runs.

`python -m support.release FOLDER`, from tests/ and with the release installed, records them beside
the inputs in FOLDER. A record is made once, and never rewritten.
"""

import argparse
import contextlib
import inspect
import io
import json
import sys
import tempfile
from dataclasses import fields
from pathlib import Path

import pandas as pd

import setsweep
from setsweep.cli.main import build_parser, execute
from setsweep.config.cluster import Cluster
from setsweep.config.settings import Settings
from setsweep.validation.scenarios import Scenario, Simulation

_GENES = "--data matrix.tsv.gz --samples samples.tsv --sets few.gmt"
_COUNTS = "--data counts.tsv.gz --samples samples.tsv --sets few.gmt --transform counts"
_CELLS = "--data cells.h5ad --sum-by sample --sets few.gmt --transform counts"
_IMAGES = "--data brain.nii.gz --atlas atlas.nii.gz --samples scans.tsv"
_ANY_DESIGN = "--test omnibus --test simes --test hotelling --test sh"
_SHUFFLED = "--null permutation --permutations 19"
# What the next record will run. Earlier records hold their own commands.
COMMANDS = {
    "two-groups": f"run {_GENES} --sets many.gmt --export features",
    "families": f"run {_GENES} --sets many.gmt --family collection --correction bh",
    "reference": f"run {_GENES} --group drug --reference vehicle --moderate {_ANY_DESIGN}",
    "pairs": f"run {_GENES} --pair donor --covariate weight --moderate",
    "covariates": f"run {_GENES} --covariate age --covariate batch --correction holm",
    "one-sample": f"run {_GENES} --one-sample --covariate batch --difference 7 --moderate",
    "surrogates": f"run {_GENES} --surrogates auto",
    "within": f"run {_GENES} --within tissue --covariate weight",
    "counts": f"run {_COUNTS} --sets many.gmt --contrast treated control --export features",
    "counts-design": f"run {_COUNTS} --design ~genotype*group --term group --subject donor",
    "counts-within": f"run {_COUNTS} --within tissue --pair donor",
    "cells": f"run {_CELLS}",
    "cells-within": f"run {_CELLS} --within type --contrast ill well",
    "cells-subject": f"run {_CELLS} --sum-by type --design ~group+type --term type --term group "
    "--subject sample",
    "outcome": f"run {_GENES} --outcome age --covariate batch {_ANY_DESIGN} --export features",
    "skewed-outcome": f"run {_GENES} --outcome dose --test omnibus --test omnibus:weights=equal",
    "interaction": f"run {_GENES} --design ~genotype*group+batch --term genotype:group "
    f"--term group --moderate {_ANY_DESIGN}",
    "slopes": f"run {_GENES} --design ~group*age+log(dose) --term group:age --term dose",
    "nested": f"run {_GENES} --design ~genotype/group --term genotype:group",
    "factor": f"run {_GENES} --design ~drug+batch --term drug --export features",
    "levels": f"run {_GENES} --design ~drug+group --term drug --reference vehicle",
    "curves": f"run {_GENES} --design ~spline(age)+poly(weight,2) --term age --term weight",
    "design-surrogates": f"run {_GENES} --design ~group+batch --term group --surrogates 1",
    "design-shuffled": f"run {_GENES} --design ~group+age --term group --strata tissue {_SHUFFLED}",
    "between-subjects": f"run {_GENES} --group genotype --subject donor {_ANY_DESIGN}",
    "within-subjects": f"run {_GENES} --subject donor --covariate weight {_ANY_DESIGN}",
    "subjects-mean": f"run {_GENES} --one-sample --subject donor --covariate age --difference 7",
    "subjects-interaction": f"run {_GENES} --design ~genotype*group --term genotype:group "
    f"--subject donor {_SHUFFLED}",
    "partly-paired": f"run {_GENES} --subject mouse",
    "images-outcome": f"run {_IMAGES} --outcome age",
    "images-subjects": f"run {_IMAGES} --group half --subject subject",
    "audit": f"audit {_GENES} --moderate --shuffles 40",
    "audit-design": f"audit {_GENES} --design ~drug+age --term drug --shuffles 20",
}


def _flags(parser):
    (commands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"setsweep {command} {name}": f"{type(action).__name__} {action.nargs}"
        for command, own in commands.choices.items()
        for place, action in enumerate(own._actions)
        for name in action.option_strings or [f"argument {action.metavar}"]
        if place
    }


def _parameters(name, function):
    parameters = inspect.signature(function).parameters.values()
    return {
        f"{name}({each.name})": f"{each.kind.name} "
        + f"{place} " * (each.kind is each.POSITIONAL_OR_KEYWORD)
        + ("required" if each.default is each.empty else repr(each.default))
        for place, each in enumerate(parameters)
    }


def surface():
    """Each public name, with what a program may assume of it."""
    found = _flags(build_parser()) | _parameters("sweep", setsweep.sweep)
    for model in (Settings, Cluster, Simulation, Scenario):
        for key, field in model.model_fields.items():
            found[f"{model.__name__}.{key}"] = repr(field.default)
    for name in ("InputError", "RunError", "SweepWarning"):
        found[name] = getattr(setsweep, name).__mro__[1].__name__
    for module in (setsweep.stats, setsweep.plots):
        for name in module.__all__:
            found |= _parameters(f"{module.__name__}.{name}", getattr(module, name))
    for place, field in enumerate(fields(setsweep.stats.Result)):
        found[f"Result.{field.name}"] = str(place)
    return found


def run(inputs, words, out):
    """The exit status of a command, whose paths are relative to `inputs`."""
    quiet = io.StringIO()
    with (
        contextlib.chdir(inputs),
        contextlib.redirect_stdout(quiet),
        contextlib.redirect_stderr(quiet),
    ):
        return execute([*words, "--out", str(out)])


def read(path):
    return pd.read_csv(path, sep="\t", keep_default_na=False, na_values=[""])


def record(folder):
    for name, command in COMMANDS.items():
        with tempfile.TemporaryDirectory() as out:
            if run(folder / "inputs", command.split(), out):
                sys.exit(f"{name} failed")
            for table in Path(out).glob("*.tsv"):
                read(table).to_csv(folder / f"{name}.{table.name}.gz", sep="\t", index=False)
    described = {"surface": surface(), "commands": COMMANDS}
    (folder / "record.json").write_text(json.dumps(described, indent=1) + "\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]).absolute())
