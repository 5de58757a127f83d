"""Get named sets and gene tables: from the package, from the cache, or from their providers."""

import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from setsweep.common.digests import digest, file_digest
from setsweep.common.progress import Progress
from setsweep.errors import InputError
from setsweep.named.catalogue import CURRENT, GO_NAMESPACES, Name, gene_table_address
from setsweep.named.downloading import (
    Unavailable,
    cache_folder,
    cached_path,
    download,
    in_cache,
    page_at,
)
from setsweep.named.genes import GeneTable, packaged_table, read_gene_info
from setsweep.named.packed import PACKAGED, load_sets, save_arrays, save_sets
from setsweep.named.parsing import parse_files
from setsweep.named.species import Species
from setsweep.readers.sets.collection import Collection
from setsweep.readers.sets.evidence import Evidence
from setsweep.readers.text.decoding import TextOptions
from setsweep_tasks import __version__

_DAMAGED = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error)


@dataclass(frozen=True)
class Obtained:
    """A `name` with its release settled, and the files that hold it."""

    name: Name
    files: Sequence[Path]

    @cached_property
    def digest(self) -> str:
        return digest(list(map(file_digest, self.files)))

    def load(self, evidence: Evidence, options: TextOptions) -> Collection:
        name, group = self.name, GO_NAMESPACES.get(self.name.source)
        if name.is_packaged:
            if evidence.filters and name.kind == "go":
                raise InputError(
                    f"The packaged {name} has no evidence codes. To filter by them, use "
                    f"{name}@{CURRENT}."
                )
            return load_sets(self.files[0], str(name), group)
        codes = (evidence.kept, evidence.dropped) if name.kind == "go" else ()
        parsed = _parsed_path(self.digest, name.species.name, codes)
        with suppress(*_DAMAGED):
            return load_sets(parsed, str(name), group)
        sets, groups = parse_files(name, self.files, evidence, options)
        with suppress(OSError):  # the cache may be another's, and read-only
            parsed.parent.mkdir(exist_ok=True)
            save_sets(sets, groups, parsed)
        return sets.at(np.flatnonzero(np.array(groups) == group)) if group else sets


def _parsed_path(*made_from: object) -> Path:
    return cache_folder() / "parsed" / f"{digest(__version__, *made_from)}.npz"


def _addresses(name: Name, release: str) -> list[list[str]]:
    files = name.provider.files(name) if name.provider.files else []
    return [[address.format(release=release) for address in each] for each in files]


def _tables_of(name: Name) -> list[list[str]]:
    return [[gene_table_address(name.species)]] * name.needs_ncbi


def _in_order(releases: Sequence[str]) -> list[str]:
    return sorted(set(releases), key=lambda release: (len(release), release))


def releases_here(name: Name) -> list[str]:
    """Those whose files are all in the cache, the newest last."""
    found = []
    for address in (address for each in _addresses(name, "*") for address in each):
        # The release is the name of a folder, or how that starts.
        above = cached_path(address.partition("*")[0])
        folders = [path.name for path in above.iterdir()] if above.is_dir() else []
        found += [
            each[0] for each in map(re.compile(name.provider.releases).match, folders) if each
        ]
    return [
        release for release in _in_order(found) if all(map(in_cache, _addresses(name, release)))
    ]


def obtain(name: Name, progress: Progress, is_updated: bool = False) -> Obtained:
    """Without a release, or with `current`, the newest that is here will do, unless
    `is_updated`."""
    if name.is_packaged:
        file = PACKAGED / f"{name.kind}-{name.species.name}.npz"
        return Obtained(replace(name, release=name.provider.packaged[1]), [file])
    release = name.release
    if release is None or release == CURRENT:
        here = [] if is_updated else releases_here(name)
        release = here[-1] if here else _latest_release(name)
    name = replace(name, release=release)
    addresses, tables = _addresses(name, release), _tables_of(name)
    with _explained(f"{name}@{release}", addresses + tables):
        files = [download(each, progress) for each in addresses + tables]
    return Obtained(name, files[: len(addresses)])


def _latest_release(name: Name) -> str:
    if name.provider.latest is None:
        return name.provider.example
    address, around = name.provider.latest(name)
    hint = f" RELEASE stands for one such as {name.provider.example}."
    with _explained(str(name), _addresses(name, "RELEASE") + _tables_of(name), hint):
        if not (found := re.findall(around.format(name.provider.releases), page_at(address))):
            raise Unavailable(f"{address} names no release")
    return _in_order(found)[-1]


@contextmanager
def _explained(what: str, addresses: Sequence[Sequence[str]], hint: str = "") -> Iterator[None]:
    try:
        yield
    except Unavailable as reason:
        lacking = (each[0] for each in addresses if not in_cache(each))
        raise InputError(
            f"{what} could not be downloaded: {reason}. Check its name and your network. Or run "
            "`setsweep sets NAME` on a machine that has a network and shares this cache; or fetch "
            f"these files yourself.{hint}"
            + "".join(f"\n  {address}\n    as {cached_path(address)}" for address in lacking)
        ) from None


def gene_table(species: Species, is_from_ncbi: bool, progress: Progress) -> GeneTable:
    if species.name == "human" and not is_from_ncbi:
        return packaged_table()
    addresses = [gene_table_address(species)]
    with _explained(f"NCBI's table of {species.name} genes", [addresses]):
        file = download(addresses, progress)
    parsed = _parsed_path(file_digest(file))
    with suppress(*_DAMAGED), np.load(parsed) as saved:
        return GeneTable(dict(saved))
    table = read_gene_info(file, species.name == "human")
    with suppress(OSError):
        parsed.parent.mkdir(exist_ok=True)
        save_arrays(dict(table.arrays), parsed)
    return table
