"""Screens from a store, on 2 workers, beside camera: time, the driver's share, and memory."""

import shutil
import tempfile
from pathlib import Path

import human_go
from harness import PEERS, has_r, measure, setsweep, table

SIZES = (400, 4000)
BRIEF = ("--rows", "significant", "--export", "zarr")
HEADER = [
    "contrasts",
    "rows",
    "time",
    "driver's share",
    "driver's peak",
    "worker's peak",
    "written",
]


def row(groups, flags, more, out):
    run = setsweep("run", *flags, "--reference", "ref", "--workers", 2, *more, out=out)
    written = sum(file.stat().st_size for file in out.rglob("*") if file.is_file())
    shutil.rmtree(out)
    return run.seconds, (
        f"{groups:,}",
        "significant, and zarr" if more else "all",
        f"{run.seconds:.0f} s",
        f"{run.own_seconds / (run.own_seconds + run.worker_seconds):.1%}",
        f"{run.memory:,.0f} MB",
        f"{run.worker_memory:,.0f} MB",
        f"{written / 1e9:.1f} GB",
    )


def main():
    for groups in SIZES:
        with tempfile.TemporaryDirectory() as scratch:
            folder, is_least = Path(scratch), groups == SIZES[0]
            flags = human_go.write_screen(folder, groups)
            runs = [
                row(groups, flags, more, folder / "out") for more in (BRIEF, ())[: 1 + is_least]
            ]
            table(HEADER, (cells for _, cells in runs))
            if is_least and has_r("limma"):
                peer = measure("Rscript", PEERS / "camera_screen.R", folder, "ref", folder / "peer")
                ratio = peer.seconds / runs[0][0]
                print(
                    f"camera: {peer.seconds:.0f} s and {peer.memory:,.0f} MB, or {ratio:.1f} times "
                    "as long."
                )
