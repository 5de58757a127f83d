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
from setsweep_tasks.registry import METHODS

_GENES = "--data matrix.tsv --samples samples.tsv --sets first.gmt"
_AB = f"{_GENES} --contrast a b"
_IMAGES = "--data brain.nii.gz --atlas atlas.nii.gz --samples samples.tsv"
_FEW = "--test omnibus --test cq --test sh"
_SHUFFLED = "--null permutation --permutations 19"
# The flags of each design. Each is run with every test that takes it, unless it names its own.
DESIGNS = {
    "two-groups": _AB,
    "equal-groups": f"{_GENES} --group half",
    "three-groups": f"{_GENES} --correction bh --seed 3 {_FEW} --test hn",
    "one-sample": f"{_GENES} --one-sample --difference 6.2 --correction holm",
    "pairs": f"{_GENES} --group half --pair subject --covariate age",
    "covariates": f"{_AB} --covariate age --covariate site:factor --correction bonferroni",
    "surrogates": f"{_AB} --surrogates 2",
    "differences": f"{_AB} --difference differences.tsv --sets second.gmt --family collection",
    "strata": f"{_AB} --strata site {_SHUFFLED}",
    "sign-flips": f"{_GENES} --group half --pair subject {_SHUFFLED}",
    "log2": f"{_AB} --transform log2 --min-size 1 --max-size 30 --alpha 0.2 {_FEW}",
    "logcpm": f"{_AB} --data counts.tsv --transform logcpm {_FEW}",
    "images": f"{_IMAGES} --contrast a b --test omnibus",
    "images-one-sample": f"{_IMAGES} --one-sample --covariate age --test finite-t",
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


def _tests_for(design):
    """The plainest design gets each test's defaults and choices; the others, fewer draws."""
    for name, method in METHODS.items():
        if design != "two-groups":
            fewer = [f"{key}=39" for key in ("draws", "shuffles") if key in method.options]
            yield ":".join([name, *fewer])
            continue
        yield name
        for key, option in method.options.items():
            yield from (f"{name}:{key}={c}" for c in option.choices if c != option.default)


def _commands(inputs):
    for design, flags in DESIGNS.items():
        words, tests = ["run", *flags.split()], () if "--test" in flags else _tests_for(design)
        with tempfile.TemporaryDirectory() as out:
            taken = [test for test in tests if not run(inputs, [*words, "--test", test], out)]
        yield design, [*words, *(f"--test={test}" for test in taken)]
    yield "audit", ["audit", *_AB.split(), "--shuffles=40", "--test=omnibus", "--test=cq"]
    yield "simulate", ["simulate", "simulation.toml"]


def read(path):
    return pd.read_csv(path, sep="\t", keep_default_na=False, na_values=[""])


def record(folder):
    commands = dict(_commands(folder / "inputs"))
    for name, words in commands.items():
        with tempfile.TemporaryDirectory() as out:
            if run(folder / "inputs", words, out):
                sys.exit(f"{name} failed")
            for table in Path(out).glob("*.tsv"):
                read(table).to_csv(folder / f"{name}.{table.name}.gz", sep="\t", index=False)
    described = {"surface": surface(), "commands": {n: " ".join(w) for n, w in commands.items()}}
    (folder / "record.json").write_text(json.dumps(described, indent=1) + "\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]).absolute())
