"""Regions on the data's grid, from label images or from masks."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import InputError, counted, examples, plural
from setsweep.readers.images.grids import SHORT_SIDES, SUBCORTEX, Grid, SurfaceGrid, VoxelGrid
from setsweep.readers.images.hemispheres import OTHER_SIDE, without_side
from setsweep.readers.images.image import Image
from setsweep.readers.images.labels.background import is_background, is_no_cortex
from setsweep.readers.images.labels.formats import read_labels
from setsweep.readers.images.layers import Layer, lay
from setsweep.readers.images.limits import MOST_LABELS, check_count
from setsweep.readers.images.stack import side, warn_of_orientation
from setsweep.readers.images.volumes import find_partner, load_image
from setsweep.readers.sets.collection import NamedSet
from setsweep.readers.text.decoding import TextOptions, stem
from setsweep_tasks.arrays import Bools, Ints


def read_regions(
    atlases: Sequence[Image], labels: Any, mask: Image | None, grid: Grid, options: TextOptions
) -> list[NamedSet]:
    """Each region's places as flat indices. Without an atlas, the mask is the one region."""
    notes = options.notes
    layers = [lay(atlas, grid, notes, may_vanish=len(atlases) > 1) for atlas in atlases]
    needed = grid.titles if isinstance(grid, SurfaceGrid) else []
    if layers and isinstance(grid, SurfaceGrid):
        needed = [title for title in needed if any(title in layer.reach for layer in layers)]
        _note_reach(layers, grid, needed, notes)
    inside = _inside_mask(mask, grid, needed, notes)
    if isinstance(grid, VoxelGrid) or SUBCORTEX in needed:
        warn_of_orientation([*(layer.image for layer in layers), *([mask] if mask else [])], notes)
    if not layers:
        return [NamedSet("all", f"all {plural(grid.unit)}", "all", np.flatnonzero(inside))]
    are_apart = all(a.reach and not a.reach & b.reach for a, b in combinations(layers, 2))
    are_masks = all(layer.is_binary and not _embedded_names(layer) for layer in layers)
    if len(layers) > 1 and (are_masks or not are_apart):
        return _from_masks(layers, labels, inside, options)
    return _from_labels(layers, labels, inside, options)


def _note_reach(layers: list[Layer], grid: SurfaceGrid, reached: list[str], notes: Notes) -> None:
    first = layers[0].image
    partner = find_partner(first) if len(layers) == 1 and side(first) in SHORT_SIDES else None
    advice = f" For both hemispheres, add --atlas {Path(partner).name}." if partner else ""
    if lacking := [title for title in grid.titles if title not in reached]:
        # A volume of the whole brain would seem to label the cortex too.
        (notes.warn if reached == [SUBCORTEX] else notes.remark)(
            f"The atlas has nothing of the data's {' or '.join(lacking)}, which was left out."
            + " A volume labels only the voxels." * isinstance(first.grid, VoxelGrid)
            + advice
        )
    elif advice:
        notes.remark(f"Only the {reached[0]} was swept.{advice}")


def _embedded_names(layer: Layer) -> Mapping[int, str]:
    return layer.image.maps[0].names


def _stem(image: Image) -> str:
    name = stem(Path(image.files[0] if image.files else image.name))
    if isinstance(image.grid, SurfaceGrid):
        for kind in (".label", ".dlabel", ".dscalar", ".func", ".shape"):
            name = name.removesuffix(kind)
    return name


def _from_masks(
    layers: list[Layer], labels: Any, inside: Bools, options: TextOptions
) -> list[NamedSet]:
    names, regions = read_labels(labels, set(range(1, len(layers) + 1)), options), []
    for key, layer in enumerate(layers, 1):
        image = layer.image
        if not layer.is_binary:
            raise InputError(
                f"{image.name} has {len(layer.distinct)} different values. With several --atlas "
                "files, each must be a binary mask, or they must be of different hemispheres. Give "
                "a label image alone, and threshold a probability map."
            )
        choice = image.name.removeprefix(image.files[0]) if image.files else ""
        name = names.get(key, _stem(image) + choice)
        regions.append(NamedSet(str(key), name, "masks", np.flatnonzero(inside & layer.is_set)))
    return regions


def _keys(layer: Layer, notes: Notes) -> list[int]:
    """The values that are regions."""
    image, names = layer.image, _embedded_names(layer)
    if not layer.is_whole:
        scaled = f" It is stored in steps of {image.step:.3g}." if image.step else ""
        raise InputError(
            f"{image.name} has values that are not whole numbers, so it is no label image.{scaled} "
            "If it is a probability map, threshold it; if it was resampled, use nearest neighbour."
        )
    check_count(image.name, len(layer.distinct), MOST_LABELS, "different values", least=0)
    keys = sorted({int(value) for value in np.rint(layer.distinct)})
    if layer.is_graded:
        notes.warn(
            f"{image.short_name} looks like a probability map, and not like labels: its values, up "
            f"to {keys[-1]}, change by small steps. Each value was taken as a region. Threshold it "
            "to get one region, or give the atlas's maxprob image."
        )
    # A file with names of its own says itself what is no region.
    if walls := [key for key in keys if key and key in names and is_no_cortex(names[key])]:
        notes.remark(f"Left out of {image.short_name}: {examples(names[key] for key in walls)}.")
    return [
        key for key in keys if key not in walls and (key or not is_background(names.get(0, "")))
    ]


def _from_labels(
    layers: list[Layer], labels: Any, inside: Bools, options: TextOptions
) -> list[NamedSet]:
    keys = [_keys(layer, options.notes) for layer in layers]
    are_shared = len(set().union(*keys)) < sum(map(len, keys))
    names = _names(layers, keys, labels, are_shared, options)
    uses = Counter(name for layer_names in names for name in set(layer_names.values()))
    are_alike = max(uses.values(), default=0) > 1
    collection = _stem(layers[0].image)
    collection = without_side(collection) if len(layers) > 1 else collection
    regions = []
    for layer, layer_keys, layer_names in zip(layers, keys, names, strict=True):
        prefix = f"{SHORT_SIDES.get(side(layer.image) or '') or min(layer.reach, default='')}."
        for key, members in zip(layer_keys, _members(layer, layer_keys, inside), strict=True):
            key_text = prefix * are_shared + str(key)
            name = prefix * are_alike + layer_names[key] if key in layer_names else key_text
            regions.append(NamedSet(key_text, name, collection, members))
    return regions


def _members(layer: Layer, keys: list[int], inside: Bools) -> list[Ints]:
    values = np.rint(layer.values.astype(float))
    places = np.flatnonzero(inside & (~np.isnan(values) if 0 in keys else np.abs(values) > 0))
    places = places[np.argsort(values[places], kind="stable")]
    ordered, wanted = values[places], np.array(keys, float)
    spans = zip(ordered.searchsorted(wanted), ordered.searchsorted(wanted, "right"), strict=True)
    return [places[start:stop] for start, stop in spans]


def _names(
    layers: list[Layer], keys: list[list[int]], labels: Any, are_shared: bool, options: TextOptions
) -> list[dict[int, str]]:
    """Each layer's region names by value, from the label table or else from the file itself."""
    present, notes = set().union(*keys), options.notes
    table = read_labels(labels, present, options)
    embedded = [
        {key: name for key in wanted if (name := _embedded_names(layer).get(key))}
        for layer, wanted in zip(layers, keys, strict=True)
    ]
    if not table:
        return embedded
    differ = any(
        a[key] != b[key] for a, b in combinations(embedded, 2) for key in a.keys() & b.keys()
    )
    if are_shared and differ:
        raise InputError(
            "The atlas's files number their regions alike and name them differently, so one label "
            "table cannot name both. Drop --labels, and their own names are used."
        )
    if unnamed := sorted(present - set(table)):
        notes.warn(f"The label table does not name the atlas's values {examples(unnamed)}.")
    if unused := set(table) - present - {0}:
        notes.remark(
            f"The label table has {counted(len(unused), 'name')} that the atlas does not use "
            f"({examples((table[key] for key in sorted(unused)), 3)})."
        )
    listed = set(table.values())
    for layer, names in zip(layers, embedded, strict=True):
        if moved := [k for k, name in names.items() if name in listed and table.get(k) != name]:
            notes.warn(
                f"{layer.image.short_name} calls its value {moved[0]} {names[moved[0]]!r}, a name "
                "that the label table gives to another value. The table's names were used; drop "
                "--labels to use the atlas's own."
            )
    return [
        names | {key: table[key] for key in wanted if key in table}
        for names, wanted in zip(embedded, keys, strict=True)
    ]


def _inside_mask(mask: Image | None, grid: Grid, needed: Collection[str], notes: Notes) -> Bools:
    """Whether the mask keeps each place: (grid.size,). `needed` are the structures with regions."""
    if mask is None:
        return np.ones(grid.size, bool)
    layers = [lay(mask, grid, notes)]
    if isinstance(grid, SurfaceGrid):
        other = OTHER_SIDE.get(side(layers[0].image) or "")
        is_needed = any(mesh.name == other and mesh.title in needed for mesh in grid.meshes)
        if is_needed and (partner := find_partner(mask)):
            layers.append(lay(load_image(partner, partner), grid, notes))
            notes.remark(f"The other hemisphere's mask is {layers[1].image.short_name}.")
        if lacking := [t for t in needed if all(t not in layer.reach for layer in layers)]:
            notes.warn(
                f"{mask.short_name} has nothing of the {' or the '.join(lacking)}, which is "
                "therefore outside the mask."
            )
    for layer in layers:
        _check_binary(layer, notes)
    return np.asarray(np.any([layer.is_set for layer in layers], axis=0))


def _check_binary(layer: Layer, notes: Notes) -> None:
    if layer.is_binary:
        return
    values = layer.distinct[layer.distinct != 0]
    name = layer.image.short_name
    has = f"{name} has {len(values):,} values from {values[0]:.2g} to {values[-1]:.4g}"
    if layer.is_whole and not layer.is_graded:
        notes.remark(f"{has}. As a mask, it keeps all that is not 0.")
    else:
        notes.warn(
            f"{has}, like a probability map, and is no binary mask. All that is not 0 was kept, "
            f"which is {layer.is_set.mean():.0%} of the grid. Threshold it first, as with fslmaths "
            f"-thr {values[-1] / 2:.1g} -bin."
        )
