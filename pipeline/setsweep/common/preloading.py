"""Importing what a later stage needs, while this one is busy outside the interpreter."""

import importlib
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress


@contextmanager
def importing_meanwhile(*names: str) -> Iterator[None]:
    """Import modules in a thread. They must share no import cycle with the block's imports."""

    def load() -> None:
        with suppress(Exception):  # the import that needs it will say what is wrong
            for name in names:
                importlib.import_module(name)

    thread = threading.Thread(target=load, daemon=True)
    thread.start()
    yield
    thread.join()
