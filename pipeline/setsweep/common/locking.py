"""One run at a time in a folder, also where there are no locks, as at a URL."""

import errno
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from setsweep.common.places import remote

_UNSUPPORTED = (errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS, errno.EINVAL)
_RENEWAL_SECONDS = 10.0
_ABANDONED_SECONDS = 120.0


class Locked(Exception):
    """Another run holds the folder. The message, if any, says more."""


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system lifts its own lock when the process ends, however it ends."""
    with ExitStack() as stack:
        try:
            if remote(folder):
                raise NotImplementedError
            stack.enter_context(FileLock(folder / "lock", timeout=0))
        except Timeout:
            raise Locked from None
        except (OSError, NotImplementedError) as error:  # the latter is filelock's word for ENOSYS
            if isinstance(error, OSError) and error.errno not in _UNSUPPORTED:
                raise
            stack.enter_context(_claimed(folder / "owner"))
        yield


@contextmanager
def _claimed(claim: Path) -> Iterator[None]:
    """A lock file with the owner's host and pid, touched regularly to show that it is alive."""
    if _is_abandoned(claim):
        claim.unlink(missing_ok=True)
    owner = f"{socket.gethostname()} {os.getpid()}".encode()
    try:
        if there := remote(claim):
            there.fs.pipe_file(there.path, owner, mode="create")
        else:
            with claim.open("xb") as file:
                file.write(owner)
    except FileExistsError:
        raise Locked(
            f"If it was killed on another host, its claim lapses in {_ABANDONED_SECONDS:g} s."
        ) from None
    done = threading.Event()

    def renew() -> None:
        while not done.wait(_RENEWAL_SECONDS):
            with suppress(Exception):  # the run's own writes will say what is wrong
                claim.write_bytes(owner) if remote(claim) else os.utime(claim)

    renewing = threading.Thread(target=renew, daemon=True)
    renewing.start()
    try:
        yield
    finally:
        done.set()
        renewing.join()
        claim.unlink(missing_ok=True)


def _is_abandoned(claim: Path) -> bool:
    try:
        there = remote(claim)
        renewed = there.fs.modified(there.path).timestamp() if there else claim.stat().st_mtime
        host, _, process = claim.read_text().partition(" ")
    except FileNotFoundError:
        return False
    if host == socket.gethostname() and process.isdecimal() and not psutil.pid_exists(int(process)):
        return True
    return bool(time.time() - renewed > _ABANDONED_SECONDS)
