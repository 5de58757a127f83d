"""The default sweep beside limma and decoupler, each a whole process from text files to results."""

import importlib.util
import os
import statistics
import sys
import tempfile
from pathlib import Path

import human_go
from harness import CONFIG, LEUKEMIA, PEERS, SHARED, has_r, measure, setsweep, table

ROUNDS = 5
SIZES = (3, 250)


def rows(name, flags, folder, reference):
    """The main peers take turns with setsweep. The slow ones run in its first round only."""
    with tempfile.NamedTemporaryFile() as out:
        limma = ("Rscript", PEERS / "limma.R", folder, reference, out.name)
        peers = {"`fry`": (*limma, "fry"), "`camera`": (*limma, "camera")}
        slow = {"`fry` after `ids2indices`": (*limma, "fry", "ids2indices")}
        if importlib.util.find_spec("decoupler"):
            slow["decoupler's ULM"] = (
                sys.executable,
                PEERS / "ulm.py",
                folder,
                reference,
                out.name,
            )
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        ours, theirs = [], {peer: [] for peer in peers | slow}
        for turn in range(ROUNDS):
            ours.append(setsweep("run", *flags))
            for peer, command in (peers if turn else peers | slow).items():
                theirs[peer].append(measure(*command, env=environment))
    for program, runs in ({"setsweep": ours} | theirs).items():
        ratios = [run.seconds / own.seconds for run, own in zip(runs, ours, strict=False)]
        yield (
            name,
            program,
            f"{statistics.median(run.seconds for run in runs):.1f} s",
            f"{max(run.memory for run in runs):,.0f} MB",
            f"{statistics.median(ratios):.2f}",
        )


def every_row():
    yield from rows("leukemia", [CONFIG], LEUKEMIA, "NEG")
    for size in SIZES if SHARED.exists() else ():
        with tempfile.TemporaryDirectory() as scratch:
            flags = [*human_go.write_study(Path(scratch), 1, size), "--reference", "ref"]
            yield from rows(f"human GO, {size} v {size}", flags, scratch, "ref")


def main():
    if has_r("limma"):
        table(["work", "program", "time", "memory", "over setsweep's time"], every_row())
