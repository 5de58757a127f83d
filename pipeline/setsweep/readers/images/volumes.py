"""Loading an image of any format, volume or surface."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from setsweep.errors import InputError, examples
from setsweep.readers.images.cifti import is_cifti, read_cifti
from setsweep.readers.images.freesurfer import CURV_MAGIC, read_annot, read_curv, read_label
from setsweep.readers.images.gifti import read_gifti
from setsweep.readers.images.grids import SurfaceGrid
from setsweep.readers.images.hemispheres import partner_names, sure_side
from setsweep.readers.images.image import Image, Source, reading
from setsweep.readers.images.voxels import from_nibabel, may_be_overlay, read_volume
from setsweep.readers.text.decoding import require_file, suffix

Reader = Callable[[Source], Image]

_BY_CONTENT: dict[Reader, Callable[[bytes], bool]] = {
    read_cifti: is_cifti,
    read_gifti: lambda head: b"<GIFTI" in head and head.lstrip(b"\xef\xbb\xbf").startswith(b"<"),
    read_curv: lambda head: head.startswith(CURV_MAGIC),
}
_BY_SUFFIX: dict[str, Reader] = {
    **dict.fromkeys((".nii", ".img", ".hdr", ".mgh", ".mgz", ".head", ".brik"), read_volume),
    ".gii": read_gifti,
    ".annot": read_annot,
    ".label": read_label,
}
_STAND_ALONE = (".nii", ".mgh", ".mgz")
_HEAD = 1024


def _file_and_choice(location: str) -> tuple[Path, str | None]:
    """As in AFNI, FILE[2] or FILE[NAME] is one map of a file, and .HEAD may be left out."""
    found = re.fullmatch(r"(.+?)'?\[([^/]+)\]'?", location)
    if found and Path(location).exists():
        found = None
    file = found[1] if found else location
    if re.search(r"\+(orig|acpc|tlrc)\.?$", file) and not Path(file).exists():
        file = f"{file.removesuffix('.')}.HEAD"
    return Path(file), found[2] if found else None


def _reader_by_content(source: Source) -> Reader | None:
    with reading(source.name), source.open() as stream:
        head = stream.read(_HEAD)
    return next((read for read, fits in _BY_CONTENT.items() if fits(head)), None)


def is_image(data: Any) -> bool:
    if isinstance(data, str):
        path = _file_and_choice(data)[0]
        if suffix(path) in _BY_SUFFIX or path.name.endswith(".gii.dset"):
            return True
        # FreeSurfer's maps have no suffix of their own.
        is_named = bool(sure_side(data)) and path.is_file()
        return is_named and _reader_by_content(Source(str(path))) is not None
    if isinstance(data, list | tuple):
        return bool(data) and all(is_image(str(x) if isinstance(x, Path) else x) for x in data)
    return _is_surface_object(data) or (hasattr(data, "affine") and hasattr(data, "dataobj"))


def _is_surface_object(data: Any) -> bool:
    return hasattr(data, "to_bytes") and (hasattr(data, "darrays") or hasattr(data, "nifti_header"))


def load_image(given: Any, fallback_name: str) -> Image:
    if not isinstance(given, str | Path):
        return _from_object(given, fallback_name)
    path, choice = _file_and_choice(str(given))
    require_file(path)
    source = Source(str(path))
    read = _reader_by_content(source) or _BY_SUFFIX.get(suffix(path), read_volume)
    with reading(source.name):
        image = read(source)
    image = replace(image, files=tuple(dict.fromkeys([source.name, *image.files])))
    return image if choice is None else _chosen(image, choice)


def _from_object(given: Any, fallback_name: str) -> Image:
    if _is_surface_object(given):
        name, is_gifti = given.get_filename() or fallback_name, hasattr(given, "darrays")
        with reading(name):
            content = given.to_bytes(mode="force") if is_gifti else given.to_bytes()
            return (read_gifti if is_gifti else read_cifti)(Source(name, content))
    if not hasattr(given, "dataobj") or getattr(given, "affine", None) is None:
        raise InputError(f"{fallback_name} is not an image with an affine. Give a nibabel image.")
    return from_nibabel(given, given.get_filename() or fallback_name)


def _chosen(image: Image, choice: str) -> Image:
    found = [map_ for map_ in image.maps if map_.title == choice]
    found = found or [map_ for map_ in image.maps if str(map_.number) == choice]
    if len(found) != 1:
        raise InputError(
            f"{image.name} has {'several maps' if found else 'no map'} {choice!r}. "
            f"{how_to_choose(image)}"
        )
    return replace(image, name=f"{image.name}[{choice}]", maps=found)


def how_to_choose(image: Image) -> str:
    titles = [map_.title for map_ in image.maps if map_.title]
    by_name = f", or by its name ({examples(titles)})" if titles else ""
    return f"Choose one by its number, from {image.short_name}[0] to [{image.count - 1}]{by_name}."


def find_partner(image: Image) -> str | None:
    """The other hemisphere's file, if its name differs in nothing else."""
    if not image.files:
        return None
    choice = image.name.removeprefix(image.files[0])
    found = (name + choice for name in partner_names(image.files[0]) if Path(name).is_file())
    return next(found, None)


def image_files(location: str) -> list[str]:
    """The named file and those that may be read with it: a header, the values, SPM's orientation,
    the other hemisphere."""
    path = _file_and_choice(location)[0]
    if suffix(path) in _STAND_ALONE and not any(Path(n).exists() for n in partner_names(str(path))):
        return [str(path)]
    image = load_image(location, location)
    is_surface = isinstance(image.grid, SurfaceGrid) or may_be_overlay(image)
    partner = find_partner(image) if is_surface else None
    try:
        return [*image.files, *(load_image(partner, partner).files if partner else ())]
    except InputError:  # it is named if it turns out to be needed
        return list(image.files)
