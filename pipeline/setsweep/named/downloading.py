"""The cache of downloads. Each file lies in it under its host and path, and only when whole."""

import gzip
import os
import tempfile
import time
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from setsweep.common.folder import explained_write_errors
from setsweep.common.progress import Progress, amount

LARGEST_FILE = 10**9
SILENCE_SECONDS, LONGEST_SECONDS = 30.0, 1800.0
RETRIES = 2
_CHUNK = 2**16


class Unavailable(Exception):
    """The message says why a file could not be had."""


class _Absent(Unavailable):
    pass


def cache_folder() -> Path:
    import platformdirs

    return Path(os.environ.get("SETSWEEP_CACHE") or platformdirs.user_cache_dir("setsweep"))


def cached_path(address: str) -> Path:
    return cache_folder() / address.removeprefix("https://")


def _mirrored(address: str) -> str:
    mirror = os.environ.get("SETSWEEP_MIRROR", "").rstrip("/")
    return f"{mirror}/{address.removeprefix('https://')}" if mirror else address


def in_cache(addresses: Sequence[str]) -> Path | None:
    return next(filter(Path.is_file, map(cached_path, addresses)), None)


def download(addresses: Sequence[str], progress: Progress) -> Path:
    """From the first address that has the file, unless the cache has it."""
    if path := in_cache(addresses):
        return path
    try:
        return _download(addresses[0], progress)
    except _Absent:
        for other in addresses[1:]:
            with suppress(_Absent):
                return _download(other, progress)
        raise


def _download(address: str, progress: Progress) -> Path:
    path = cached_path(address)
    with explained_write_errors(str(path.parent)):
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{path}.lock"):
            if not path.is_file():  # another run may have got it meanwhile
                _fetch(address, path, progress, is_page=False)
    return path


def page_at(address: str) -> str:
    """A small page that changes, and so is not kept."""
    with tempfile.TemporaryDirectory() as scratch:
        _fetch(address, path := Path(scratch, "page"), Progress(), is_page=True)
        return path.read_text("utf-8", "replace")


def _fetch(address: str, path: Path, progress: Progress, is_page: bool) -> None:
    import pooch
    import requests

    url = _mirrored(address)

    def refusal(error: Any) -> str:
        return f"{url} answers {error.response.status_code} {error.response.reason}"

    def attempt(_url: str, temporary: str, _pooch: Any) -> None:
        meter = _Meter(url, progress)
        try:
            pooch.HTTPDownloader(meter, _CHUNK, timeout=SILENCE_SECONDS)(url, temporary, None)
        except requests.HTTPError as error:
            # A bucket answers 403 for a file that it lacks. Neither is worth another try.
            if error.response.status_code in (403, 404):
                raise _Absent(refusal(error)) from None
            raise
        if not is_page:
            _check_whole(Path(temporary), url, has_length=bool(meter.total))
        Path(temporary).chmod(0o644)  # a cache may be shared

    pooch.get_logger().setLevel("ERROR")
    source = pooch.Pooch(path.parent, "", {path.name: None}, {path.name: url}, RETRIES)
    try:
        source.fetch(path.name, downloader=attempt)
    except requests.HTTPError as error:
        raise Unavailable(refusal(error)) from None
    except requests.exceptions.ChunkedEncodingError:
        raise Unavailable(f"{url} was cut off") from None
    except requests.RequestException as error:
        raise Unavailable(f"{url} cannot be reached ({type(error).__name__})") from None
    except ValueError as reason:
        raise Unavailable(str(reason)) from None


def _check_whole(path: Path, url: str, has_length: bool) -> None:
    """Raises ValueError, after which pooch tries again."""
    with path.open("rb") as file:
        start = file.read(512)
        file.seek(max(path.stat().st_size - 1, 0))
        is_cut = not start or (not has_length and file.read(1) != b"\n")
    if start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        raise ValueError(f"{url} gave a web page, such as an error or a login, and not the file")
    if start.startswith(b"\x1f\x8b"):
        try:
            with gzip.open(path) as stream:
                is_cut = stream.seek(20 * LARGEST_FILE) == 0
        except (OSError, EOFError, zlib.error):
            is_cut = True
    if is_cut:
        raise ValueError(f"{url} was cut off")


class _Meter:
    """What pooch takes for a progress bar. It also holds a download to its limits."""

    def __init__(self, url: str, progress: Progress) -> None:
        self._url, self._progress, self._began = url, progress, time.monotonic()
        self.total = self._done = 0
        self._is_over = False

    def update(self, size: int) -> None:
        if self._is_over:
            return
        if not self._done:
            sized = f" ({amount(self.total)})" * (self.total >= 10**6)
            self._progress.start(f"Downloading {self._url.rpartition('/')[2]}{sized}", self.total)
        self._done += size
        self._progress.advance(size)
        if max(self._done - _CHUNK, self.total) > LARGEST_FILE:
            raise Unavailable(f"{self._url} is over the limit of {amount(LARGEST_FILE)}")
        if time.monotonic() - self._began > LONGEST_SECONDS:
            raise Unavailable(f"{self._url} took over {LONGEST_SECONDS / 60:g} min")

    def reset(self) -> None:
        self._is_over = True

    def close(self) -> None:
        pass
