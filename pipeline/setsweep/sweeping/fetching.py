"""Inputs at URLs, copied to this machine for the readers. A zarr store is read where it is."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from setsweep.common.locations import is_url, mirrored
from setsweep.common.places import place_of, reaching, remote
from setsweep.common.progress import Progress
from setsweep.config.settings import Settings
from setsweep.errors import InputError
from setsweep.readers.images.hemispheres import partner_names
from setsweep.readers.images.listing import path_columns
from setsweep.readers.images.volumes import is_image
from setsweep.readers.samples.table import BLANKS, SampleTable

_FILE_KEYS = (
    *("data", "ranks", "samples", "cells", "sets", "chip", "feature_ids", "sample_ids"),
    *("atlas", "labels", "mask", "difference"),
)
_SIGNS_OF_ZARR = ("zarr.json", ".zgroup", ".zarray")
_PAIRED = {".img": (".hdr", ".mat"), ".hdr": (".img", ".mat")}


@dataclass(frozen=True)
class Copies:
    """Their folder has the URLs' own layout, so that relative paths between them hold."""

    root: Path
    progress: Progress

    def of_settings(self, settings: Settings) -> Settings:
        def local(key: str, value: object) -> object:
            if isinstance(value, tuple):
                return tuple(local(key, each) for each in value)
            is_copied = isinstance(value, str) and is_url(value)
            if not is_copied or (key == "data" and _is_zarr(str(value))):
                return value
            return self._copy(str(value))

        return settings.model_copy(update={k: local(k, getattr(settings, k)) for k in _FILE_KEYS})

    def of_images(self, table: SampleTable) -> SampleTable:
        """Copies those that a sample table lists by URL, or relative to its own URL."""
        beside = self.as_urls(f"{table.folder}/")
        for cell in {cell for name in path_columns(table) for cell in table.columns[name]} - BLANKS:
            if is_url(cell) and not cell.startswith("file:"):
                self._copy(cell)
            elif is_url(beside) and not cell.startswith(("/", "~", "file:")):
                self._copy(self.as_urls(str((table.folder / cell).resolve())))
        return replace(table, copies=self.root)

    def as_urls(self, text: str) -> str:
        """With the URL in place of the path of each copy."""
        for scheme in self.root.iterdir():
            text = text.replace(f"{scheme}/", f"{scheme.name}://")
        return text

    def by_url(self, fingerprints: Mapping[str, str]) -> dict[str, str]:
        return {self.as_urls(location): digest for location, digest in fingerprints.items()}

    def _copy(self, url: str) -> str:
        target = mirrored(url, self.root)
        if not any(self.root.iterdir()):
            self.progress.start("Downloading")
        with reaching(url):
            if not _download(url, target):
                raise InputError(f"{url} does not exist. Check the address.")
            for other in _companions(url) if is_image(url) else ():
                _download(other, mirrored(other, self.root))
        return str(target)


def _is_zarr(url: str) -> bool:
    """Its reader also says what is wrong with a .zarr that is not there."""
    with reaching(url):
        is_named = url.rstrip("/").endswith(".zarr")
        return is_named or any((place_of(url) / name).exists() for name in _SIGNS_OF_ZARR)


def _companions(url: str) -> list[str]:
    """Files that are read with an image, if they are there."""
    plain = url.removesuffix(".gz")
    paired = (plain[:-4] + other + url[len(plain) :] for other in _PAIRED.get(plain[-4:], ()))
    folder, _, name = url.rpartition("/")
    return [*paired, *(f"{folder}/{other}" for other in partner_names(name))]


def _download(url: str, target: Path) -> bool:
    """A file, or a folder with all in it. False if there is none."""
    there = remote(place_of(url))
    if not there.exists():
        return False
    files = [there.path] if there.fs.isfile(there.path) else there.fs.find(there.path)
    for file in files:
        inner = Path(file.removeprefix(there.path).lstrip("/"))
        if ".." not in inner.parts:
            (target / inner).parent.mkdir(parents=True, exist_ok=True)
            there.fs.get_file(file, str(target / inner))
    return True


@contextmanager
def copying(scratch: Path, progress: Progress) -> Iterator[Copies]:
    """An error names the URL, and not its copy."""
    with tempfile.TemporaryDirectory(prefix="inputs-", dir=scratch) as root:
        copies = Copies(Path(root).resolve(), progress)
        try:
            yield copies
        except InputError as error:
            error.args = (copies.as_urls(str(error)),)
            raise
