"""200 subjects at 2 mm with 400 regions, against the time that nibabel takes to read them."""

import sys
import tempfile
from pathlib import Path
from statistics import median

import nibabel
import numpy as np
from harness import measure, setsweep, table
from scipy import spatial

SHAPE, SUBJECTS, REGIONS = (91, 109, 91), 200, 400
AFFINE = nibabel.affines.from_matvec(2 * np.eye(3), [-90, -126, -72])

# Each prints the seconds of its work, after its imports.
READ = """
import glob, time, nibabel
began = time.perf_counter()
for path in glob.glob("sub-*"):
    nibabel.load(path).get_fdata()
print(time.perf_counter() - began)
"""
SWEEP = """
import time
from setsweep import sweep
began = time.perf_counter()
sweep("study.zarr", one_sample=True, test="{}")
print(time.perf_counter() - began)
"""


def write_study(folder, is_masked):
    generator = np.random.default_rng(0)
    places = np.moveaxis(np.indices(SHAPE), 0, -1)
    is_brain = (((places - [45, 54, 45]) / [34, 43, 33]) ** 2).sum(axis=-1) < 1
    atlas = np.zeros(SHAPE, np.int16)
    atlas[is_brain] = (
        1
        + spatial.KDTree(generator.choice(places[is_brain], REGIONS, replace=False)).query(
            places[is_brain]
        )[1]
    )
    nibabel.Nifti1Image(atlas, AFFINE).to_filename(folder / "atlas.nii.gz")
    for number in range(SUBJECTS):
        volume = generator.standard_normal(SHAPE, np.float32) + np.float32(0.2) * (atlas % 20 == 1)
        nibabel.Nifti1Image(np.where(is_brain | (not is_masked), volume, 0), AFFINE).to_filename(
            folder / f"sub-{number}.nii.gz"
        )
    (folder / "samples.tsv").write_text(
        "subject\tpath\n" + "".join(f"{n}\tsub-{n}.nii.gz\n" for n in range(SUBJECTS))
    )
    return int(is_brain.sum())


def column(is_masked):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        voxels = write_study(folder, is_masked)
        ingest = setsweep(
            "ingest",
            "--samples",
            folder / "samples.tsv",
            "--atlas",
            folder / "atlas.nii.gz",
            out=folder / "study.zarr",
        )
        read, sweep, finite = (
            median(
                float(measure(sys.executable, "-c", code, cwd=folder).out.split()[-1])
                for _ in range(3)
            )
            for code in (READ, SWEEP.format("omnibus"), SWEEP.format("finite-t"))
        )
        whole, spread = (
            setsweep("run", "--data", folder / "study.zarr", "--one-sample", *more)
            for more in ([], ["--workers", 2])
        )
    return {
        "voxels in the brain": f"{voxels:,}",
        "nibabel reads the images": f"{read:.1f} s",
        "`sweep` of the store, `omnibus`": f"{sweep:.1f} s, {sweep / read:.2f} of that",
        "`sweep` of the store, `finite-t`": f"{finite:.1f} s, {finite / read:.2f} of that",
        "`run`, a whole process": f"{whole.seconds:.1f} s, {whole.memory:.0f} MB",
        "`ingest`, a whole process": f"{ingest.seconds:.1f} s, {ingest.memory:.0f} MB",
        "peak of a worker, with `--workers 2`": f"{spread.worker_memory:.0f} MB",
    }


def main():
    masked, whole = column(True), column(False)
    table(
        ["", "zero outside the brain", "not masked"],
        [(key, masked[key], whole[key]) for key in masked],
    )
