"""Writing to the terminal: progress, tables, and users' text as text."""

import re
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from setsweep.common.progress import Progress, duration

_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_PLAIN_SECONDS, _SILENT_SECONDS = 2.0, 20.0
_WIDTH_IF_PIPED = 130


def printable(text: str) -> str:
    """With control characters spelled out, so that a name cannot drive the terminal."""
    return _CONTROLS.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def say(text: str = "") -> None:
    print(printable(text), flush=True)


def complain(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def show_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], numbers: Iterable[str] = ()
) -> None:
    """`numbers` names the columns that are set to the right and never wrapped."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table, right = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False), set(numbers)
    for name in header:
        table.add_column(
            Text(printable(name)),
            justify="right" if name in right else "left",
            no_wrap=name in right,
            overflow="fold",
        )
    for row in rows:
        table.add_row(*(Text(printable(str(cell))) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else _WIDTH_IF_PIPED)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), flush=True)


class _Lines(Progress):
    """For a log file: a line at each stage, and at each tenth that takes a while."""

    def __init__(self) -> None:
        self._label, self._began, self._printed = "Starting", time.monotonic(), time.monotonic()

    def break_silences(self, ended: threading.Event) -> None:
        """A stage may be one long task. The longer it has run, the less often that is said."""
        while not ended.wait(_SILENT_SECONDS / 10):
            now = time.monotonic()
            if now - self._printed > max(_SILENT_SECONDS, (now - self._began) / 2):
                self._printed = now
                complain(f"{self._label}: {duration(now - self._began)} so far")

    def say(self, text: str) -> None:
        complain(text)

    def start(self, label: str, total: float = 0) -> None:
        self._label, self._total, self._done, self._tenths = label, total, 0.0, 0
        self._began = self._printed = time.monotonic()
        complain(f"{label} ...")

    def advance(self, amount: float) -> None:
        self._done += amount
        share, now = min(self._done / (self._total or 1), 1.0), time.monotonic()
        if (
            int(10 * share) > self._tenths
            and now - self._printed > _PLAIN_SECONDS
            and share < 0.999
        ):
            self._tenths, self._printed = int(10 * share), now
            left = (now - self._began) * (1 - share) / share
            complain(f"{self._label}: {share:.0%}, about {duration(left)} left")


class _Bar(Progress):
    def __init__(self, display: Any) -> None:
        self._display, self._task = display, None

    def say(self, text: str) -> None:
        self._display.console.print(printable(text), markup=False, highlight=False, emoji=False)

    def start(self, label: str, total: float = 0) -> None:
        if self._task is not None:
            self._display.remove_task(self._task)
        self._task = self._display.add_task(label, total=total or None)

    def advance(self, amount: float) -> None:
        self._display.advance(self._task, amount)


@contextmanager
def showing_progress() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        lines, ended = _Lines(), threading.Event()
        threading.Thread(target=lines.break_silences, args=(ended,), daemon=True).start()
        try:
            yield lines
        finally:
            ended.set()
        return
    from rich import progress
    from rich.console import Console

    columns = (*progress.Progress.get_default_columns(), progress.TimeElapsedColumn())
    with progress.Progress(
        *columns, console=Console(stderr=True), transient=True, speed_estimate_period=600
    ) as display:
        yield _Bar(display)
