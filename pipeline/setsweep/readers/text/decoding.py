"""The one place where bytes become lines: gzip, encodings, line ends and limits."""

import codecs
import gzip
import io
import unicodedata
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, cast

from setsweep.common.notes import Notes
from setsweep.errors import InputError, suggestion

LONGEST_LINE = 2**26
# A compressed file may grow to this size, or by this factor, whichever is more.
FREE_SIZE = 2**26
LARGEST_EXPANSION = 500
# Likewise for its lines, since each costs time however short it is. A full spreadsheet has 2**20.
FREE_LINES = 2**21
MOST_LINES_A_BYTE = 10
_BLOCK = 2**16
# What h5py, zarr and their codecs raise for bytes that they cannot make sense of.
_DAMAGE = (OSError, EOFError, KeyError, ValueError, RuntimeError, zlib.error)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a workbook. Unpack it, or name a workbook .xlsx",
    b"\xd0\xcf\x11\xe0": "an old Excel file. Save it as .xlsx or as CSV",
    b"BZh91AY": "compressed with bzip2. Unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz. Unpack it, or use gzip",
    b"\x89HDF": "an HDF5 file. Name AnnData .h5ad, and Cell Ranger's matrix .h5",
}


@dataclass(frozen=True)
class TextOptions:
    notes: Notes
    encoding: str | None = None
    decimal: str | None = None


def suffix(path: Path) -> str:
    """The extension in lower case, looking past .gz."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def stem(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def require_file(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the path of a file.")
    if not path.exists():
        nearby = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        advice = suggestion(path.name, sorted(nearby)) if nearby else "Check the path."
        raise InputError(f"{path} does not exist. {advice}")


def damaged(source: str, why: object) -> InputError:
    return InputError(f"{source} is damaged or cut short ({why}). Copy it again.")


@contextmanager
def explained_damage(source: str, *more_errors: type[Exception]) -> Iterator[None]:
    """Turn a library's errors for corrupt data into an InputError that names the source."""
    errors = _DAMAGE + more_errors
    try:
        yield
    except InputError:
        raise
    except errors as error:
        raise damaged(source, error) from None


def check_expansion(path: Path, size: int, packed: int) -> None:
    if size > max(FREE_SIZE, LARGEST_EXPANSION * packed):
        raise InputError(
            f"{path} unpacks to over {LARGEST_EXPANSION} times its size, past the limit for a "
            "compressed file. If it is sound, unpack it first."
        )


def lines(
    path: Path, options: TextOptions, mend: Callable[[str], str] = str
) -> Iterator[tuple[int, str]]:
    """Each line with its number, without its line end. Long runs of blank lines are left out.

    `mend` is applied to the lines that are not ASCII.
    """
    require_file(path)
    try:
        with ExitStack() as stack:
            stream = _unpacked(path, stack)
            text = stack.enter_context(_decoded(path, stream, options))
            for first, block in _blocks(path, text):
                numbered = enumerate(block.split("\n"), first)
                if block.isascii() and len(block) <= LONGEST_LINE:
                    yield from numbered
                    continue
                for number, line in numbered:
                    if len(line) > LONGEST_LINE:
                        raise InputError(
                            f"{path}, line {number}, is longer than the limit of "
                            f"{LONGEST_LINE:,} characters. Check that this is the right file."
                        )
                    if not line.isascii():
                        line = mend(_repaired(line, path, number, options))
                    yield number, line
    except (OSError, EOFError, zlib.error, UnicodeError) as error:
        raise InputError(
            f"{path} cannot be read: {error}. If it is damaged or cut short, copy it again."
        ) from None


def _blocks(path: Path, text: io.TextIOWrapper) -> Iterator[tuple[int, str]]:
    """Blocks of whole lines, each with its first line's number. Blank blocks are skipped."""
    packed, size, first, given = path.stat().st_size, 0, 1, 0
    while block := text.read(_BLOCK) + text.readline(LONGEST_LINE + 1):
        size, count = size + len(block), block.count("\n")
        check_expansion(path, size, packed)
        if not (block.isspace() and block.endswith("\n")):
            given += count
            # A pipe has no size to compare with.
            if packed and given > max(FREE_LINES, MOST_LINES_A_BYTE * packed):
                raise InputError(
                    f"{path} unpacks to over {MOST_LINES_A_BYTE} lines for each of its bytes, past "
                    "the limit for a compressed file. If it is sound, unpack it first."
                )
            yield first, block.removesuffix("\n")
        first += count


def _unpacked(path: Path, stack: ExitStack) -> io.BufferedReader:
    stream = stack.enter_context(path.open("rb"))
    if not stream.peek(2).startswith(b"\x1f\x8b"):
        return stream
    unpacked = stack.enter_context(gzip.GzipFile(fileobj=stream))
    return io.BufferedReader(cast(io.RawIOBase, unpacked), 2**16)


def _decoded(path: Path, stream: io.BufferedReader, options: TextOptions) -> io.TextIOWrapper:
    head = stream.peek(4096)[:4096]
    for magic, what in _NOT_TEXT.items():
        if head.startswith(magic):
            raise InputError(f"{path} is not text, but {what}.")
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if not encoding and b"\0" in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) < len(head) / 4 or min(even, odd) > len(head) / 20:
            raise InputError(f"{path} is not text. Save it as CSV or TSV.")
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    if encoding:
        return io.TextIOWrapper(cast(BinaryIO, stream), encoding)
    return io.TextIOWrapper(cast(BinaryIO, stream), "utf-8", errors="surrogateescape")


def _repaired(line: str, path: Path, number: int, options: TextOptions) -> str:
    """Drop byte-order marks, compose accents, and read what is not UTF-8 in a code page."""
    try:
        line.encode()
    except UnicodeEncodeError:
        raw = line.encode(errors="surrogateescape")
        try:
            line = raw.decode(options.encoding or "cp1252")
        except UnicodeDecodeError:
            raise InputError(
                f"{path}, line {number}, is neither UTF-8 nor "
                f"{options.encoding or 'Windows-1252'}. Save the file as UTF-8, or name its code "
                "page with --encoding."
            ) from None
        if not options.encoding:
            options.notes.warn(
                f"{path.name} is not UTF-8 and was read as Windows-1252. If accented names look "
                "wrong, name its code page with --encoding."
            )
    return unicodedata.normalize("NFC", line.replace("\ufeff", ""))
