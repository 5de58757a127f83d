"""A small study on two hemispheres and a nucleus, written by nibabel in each surface format."""

from pathlib import Path

import nibabel
import numpy as np
from nibabel import cifti2, gifti

from setsweep.common.digests import Fingerprints
from setsweep.common.notes import Notes
from setsweep.common.progress import Progress
from setsweep.config.loading import load
from setsweep.config.settings import Settings
from setsweep.store.ingest import obtain_store
from setsweep.sweeping.fetching import copying
from setsweep.sweeping.reading import read_sources

VERTICES, SAMPLES = 42, 8
SIDES = {"lh": "CortexLeft", "rh": "CortexRight"}
NAMES = ["unknown", "front", "middle", "back"]
# Vertices 0 to 5 are the medial wall.
LABELS = {
    "lh": np.repeat([0, 1, 2, 3], [6, 12, 10, 14]),
    "rh": np.repeat([0, 3, 1, 2], [6, 9, 16, 11]),
}
VOLUME = (3, 4, 2)
AFFINE = np.array([[-2.0, 0, 0, 2], [0, 2, 0, -4], [0, 0, 2, 6], [0, 0, 0, 1]])
VOXELS = np.argwhere(np.ones(VOLUME))[3:15]

_generator = np.random.default_rng(0)
# Samples in rows. The left front region responds.
VALUES = {
    part: _generator.standard_normal((SAMPLES, size)).astype(np.float32)
    for part, size in (("lh", VERTICES), ("rh", VERTICES), ("voxels", len(VOXELS)))
}
VALUES["lh"][:, LABELS["lh"] == 1] += 2


def save_gifti(name, maps, structure=None, names=None, **options):
    table = gifti.GiftiLabelTable()
    for key, text in (names or {}).items():
        table.labels.append(gifti.GiftiLabel(key))
        table.labels[-1].label = text
    dtype = np.int32 if names else np.float32
    image = gifti.GiftiImage(
        meta=gifti.GiftiMetaData({"AnatomicalStructurePrimary": structure} if structure else {}),
        labeltable=table,
        darrays=[gifti.GiftiDataArray(np.asarray(one, dtype), **options) for one in maps],
    )
    image.to_filename(name)
    return image


def save_mgh(name, maps):
    nibabel.MGHImage(np.squeeze(maps.T)[:, None, None], np.eye(4)).to_filename(name)


def save_annot(name, labels, names=NAMES):
    colours = np.array([[10 + 20 * n, 5, 25, 0] for n in range(len(names))])
    nibabel.freesurfer.write_annot(name, labels, colours, list(names))


def brain_axis(parts):
    """`parts` has the vertices of lh and rh, or the places in VOXELS, in the order wanted."""
    axes = [
        cifti2.BrainModelAxis("ThalamusLeft", voxel=VOXELS[own], affine=AFFINE, volume_shape=VOLUME)
        if part == "voxels"
        else cifti2.BrainModelAxis.from_surface(np.array(own), VERTICES, SIDES[part])
        for part, own in parts.items()
    ]
    return sum(axes[1:], axes[0])


WITHOUT_WALL = {"lh": range(6, VERTICES), "rh": range(6, VERTICES), "voxels": range(len(VOXELS))}


def save_dscalar(name, parts=WITHOUT_WALL, samples=range(SAMPLES)):
    values = np.hstack([VALUES[part][np.ix_(samples, own)] for part, own in parts.items()])
    maps = cifti2.ScalarAxis([f"s{number}" for number in samples])
    image = cifti2.Cifti2Image(values, (maps, brain_axis(parts)))
    image.to_filename(name)
    return image


def save_dlabel(name, parts=WITHOUT_WALL):
    """1 to 3 are on the left, 4 to 6 on the right, and 7 is the nucleus."""
    keys = {**LABELS, "voxels": np.full(len(VOXELS), 7)}
    keys["rh"] = np.where(keys["rh"], keys["rh"] + 3, 0)
    names = ["???", *(f"{side}_{name}" for side in "LR" for name in NAMES[1:]), "thalamus"]
    table = {key: (text, (0, 0, 0, 1)) for key, text in enumerate(names)}
    values = np.concatenate([keys[part][list(own)] for part, own in parts.items()])
    axes = (cifti2.LabelAxis(["parcels"], [table]), brain_axis(parts))
    cifti2.Cifti2Image(values[None].astype(np.float32), axes).to_filename(name)


def save_table(name="samples.tsv", **columns):
    rows = zip([f"s{n}" for n in range(SAMPLES)], *columns.values(), strict=True)
    Path(name).write_text("".join("\t".join(row) + "\n" for row in [("id", *columns), *rows]))


def ingested(objects=None, **keys):
    """The store of these settings, with no run."""
    settings = load(Settings, None, keys)
    with copying(Path(), Progress()) as copies:
        sources = read_sources(settings, objects or {}, Fingerprints(), copies, Notes())
    return obtain_store(sources, lambda source: f"stores/{source}.zarr", Path())


def regions_of(store):
    """Each region's values by its name, with samples in rows."""
    values = np.concatenate([store.chunk(n) for n in range(-(-store.shape[0] // store.chunk_rows))])
    return {region.name: values[region.members].T for region in store.regions}
