"""Compiles the C kernel. In a checkout: `python -m setsweep_tasks.kernels.building`.

Installing runs this file before any dependency is there, so it uses the standard library alone.
"""

import hashlib
import json
import os
import platform
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

SOURCES = Path(__file__).with_name("c")
# Each needs more of the processor than the one before.
VARIANTS = {
    "plain": [],
    "avx2": ["-mavx2", "-mfma"],
    "avx512": ["-mavx512f", "-mavx512dq", "-mfma"],
}
# Nothing here lets the compiler reorder a sum.
_FLAGS = ["-O2", "-ffp-contract=fast", "-fno-math-errno", "-fvisibility=hidden", "-fPIC", "-shared"]


class BuildError(Exception):
    """There is no compiler, or it failed."""


def source_digest() -> str:
    """Part of each library's name, so that one from other sources is never loaded."""
    texts = [file.read_bytes() for file in sorted(SOURCES.glob("*.[ch]"))]
    return hashlib.sha256(repr((_FLAGS, VARIANTS)).encode() + b"".join(texts)).hexdigest()[:12]


def library_name(variant: str, digest: str) -> str:
    return f"omnibus-{digest}-{platform.machine()}-{variant}.so"


def failure_file(folder: Path) -> Path:
    """pip hides what an install prints, so the reasons are kept beside the libraries."""
    return folder / f"omnibus-{platform.machine()}-failures.json"


def build(folder: Path) -> tuple[list[Path], dict[str, str]]:
    """Make the libraries that the folder lacks, and remove those of other sources. Gives the
    files to install, and for each variant that failed the reason."""
    digest = source_digest()
    is_x86 = platform.machine().lower() in ("x86_64", "amd64")
    wanted = {name: folder / library_name(name, digest) for name in VARIANTS}
    wanted = wanted if is_x86 else {"plain": wanted["plain"]}
    lacking = [name for name, path in wanted.items() if not path.exists()]
    failures = {}
    # A library appears whole or not at all.
    with tempfile.TemporaryDirectory(dir=folder) as scratch, ThreadPoolExecutor() as pool:
        jobs = {name: pool.submit(_compile, name, Path(scratch, name)) for name in lacking}
        for name, job in jobs.items():
            try:
                job.result().replace(wanted[name])
            except BuildError as reason:
                failures[name] = str(reason)
    for file in [*folder.glob(library_name("*", "*")), failure_file(folder)]:
        if file not in wanted.values():
            file.unlink(missing_ok=True)
    if failures:
        failure_file(folder).write_text(json.dumps(failures), "utf-8")
    return [file for file in (*wanted.values(), failure_file(folder)) if file.exists()], failures


def describe(failures: dict[str, str]) -> str:
    return "\n".join(f"The {name} C kernel was not built: {why}" for name, why in failures.items())


def _compile(variant: str, out: Path) -> Path:
    if os.name != "posix":
        raise BuildError("it is written for Linux and macOS")
    compiler = shlex.split(os.environ.get("CC") or "cc")
    sources = map(str, sorted(SOURCES.glob("*.c")))
    command = [*compiler, *_FLAGS, *VARIANTS[variant], *sources, "-lm", "-o", str(out)]
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise BuildError(f"there is no C compiler `{compiler[0]}`; CC names another") from error
    if done.returncode:
        raise BuildError(f"`{compiler[0]}` failed: {done.stderr.strip()[:500] or done.returncode}")
    return out


if __name__ == "__main__":
    sys.exit(describe(build(SOURCES)[1]) or 0)
