"""The `setsweep` command: its arguments, and its exit status."""

import argparse
import atexit
import gc
import io
import itertools
import os
import shlex
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from setsweep import __version__
from setsweep.cli import commands
from setsweep.cli.flags import add_flags
from setsweep.cli.terminal import complain
from setsweep.common.allocating import keep_freed_memory
from setsweep.errors import InputError, RunError, suggestion

DONE, FAILED, BAD_INPUT = 0, 1, 2


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def _add_contrast_flags(parser: argparse.ArgumentParser, of_contrast: str) -> None:
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--term",
        dest="groups",
        nargs=1,
        metavar="TERM",
        help="a term or an outcome, for a run with several",
    )
    which.add_argument("--contrast", dest="groups", nargs=2, metavar=("A", "B"), help=of_contrast)
    parser.add_argument("--level", help="for a run with --within: the level, such as a cell type")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="setsweep",
        description="Test thousands of gene sets or brain regions, for any study design.",
        epilog="To see a first run: setsweep example lineage",
    )
    parser.add_argument("--version", action="version", version=f"setsweep {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")

    def command(name: str, usage: str, config: str | None = None) -> argparse.ArgumentParser:
        function = getattr(commands, name)
        subparser = subparsers.add_parser(
            name,
            help=function.__doc__,
            description=function.__doc__,
            usage=f"setsweep {name} {usage}",
            prog=f"setsweep {name}",
            allow_abbrev=False,
        )
        subparser.set_defaults(command=function, parser=subparser)
        if config:
            subparser.add_argument(
                "config",
                nargs=None if config == "needed" else "?",
                metavar="CONFIG.toml",
                help="its keys are the flags' names; flags override it",
            )
        return subparser

    add_flags(command("run", "[CONFIG.toml] [flags]", "optional"))

    example = command("example", "NAME [--out DIR] [flags]")
    example.add_argument(
        "name",
        metavar="NAME",
        choices=("lineage", "leukemia", "rnaseq", "fmri"),
        help="one of: %(choices)s",
    )
    example.add_argument(
        "--out", dest="folder", metavar="DIR", help="for its inputs and results (default: NAME)"
    )
    add_flags(example, "sets and design", "tests", "where to run", without=("out",))

    command("tests", "[NAME]").add_argument(
        "name", nargs="?", metavar="NAME", help="describe this one in full"
    )

    sets = command("sets", "[NAME ...] [--update]")
    sets.add_argument(
        "names", nargs="*", metavar="NAME", help="download it, such as reactome:human"
    )
    sets.add_argument("--update", action="store_true", help="look for a newer release than is here")

    show = command("show", "DIR SET [--figure FILE] [--barcode FILE] [--scores FILE]")
    show.add_argument("folder", metavar="DIR", help="the folder of a run")
    show.add_argument("name", metavar="SET", help="the set's id or name, or a part of it")
    show.add_argument(
        "--figure", "--out", metavar="FILE", help="also draw it, as .png, .svg or .pdf"
    )
    show.add_argument("--barcode", metavar="FILE", help="draw its features among all, likewise")
    show.add_argument("--scores", metavar="FILE", help="draw its score in each sample, likewise")
    _add_contrast_flags(show, "default: where it is most significant")
    show.add_argument("--collection", help="if several collections have that id")

    report = command("report", "DIR [--contrast A B]")
    report.add_argument("folder", metavar="DIR", help="the folder of a run")
    _add_contrast_flags(report, "of a screen: write a page for this one")

    ingest = command("ingest", "[CONFIG.toml] --out STORE [flags]", "optional")
    ingest.add_argument(
        "--out", "--store", dest="target", metavar="PATH|URL", help="the store to write"
    )
    add_flags(ingest, "data")

    submit = command("submit", "CONFIG.toml [--dry-run] [flags]", "needed")
    submit.add_argument(
        "--dry-run", action="store_true", help="print the scripts and the plan, and submit nothing"
    )
    add_flags(
        submit,
        without=("threads", "workers", "scheduler", "tls_ca", "tls_cert", "tls_key", "memory"),
    )

    audit = command("audit", "[CONFIG.toml] [--shuffles N] [flags]", "optional")
    audit.add_argument(
        "--shuffles", type=int, default=200, metavar="N", help="of the labels (default: 200)"
    )
    add_flags(audit, without=("rows", "export"))

    simulate = command("simulate", "CONFIG.toml [--runs N] [flags]", "needed")
    simulate.add_argument("--runs", type=int, metavar="N", help="simulated studies in each cell")
    add_flags(simulate, "tests", "where to run")
    return parser


def _refuse_column_in_contrast(argv: Sequence[str]) -> None:
    """DESeq2's habit. The third word would be taken for the config."""
    for place in (place for place, word in enumerate(argv) if word == "--contrast"):
        words = list(itertools.takewhile(lambda word: word[:1] != "-", argv[place + 1 : place + 4]))
        is_config = words[2:] and (words[2].endswith(".toml") or Path(words[2]).is_file())
        if len(words) == 3 and not is_config and argv[0] not in ("show", "report"):
            fixed = shlex.join(["--group", words[0], "--contrast", *words[1:]])
            raise InputError(
                f"--contrast takes two groups, and no column. Write {fixed}; with --design, "
                "write --term in place of --group."
            )


def execute(argv: Sequence[str]) -> int:
    """Run a command and give its exit status."""
    parser = build_parser()
    try:
        _refuse_column_in_contrast(argv)
        arguments, unknown = parser.parse_known_args(argv)
        subparser = getattr(arguments, "parser", parser)
        if unknown:
            flags = [word for word in subparser.format_help().split() if word.startswith("--")]
            advice = (
                suggestion(unknown[0], flags)
                if unknown[0].startswith("-")
                else "Repeat a flag for each of its values."
            )
            raise InputError(f"{subparser.prog} does not take {unknown[0]!r}. {advice}")
        if subparser is parser:
            parser.print_help()
            return BAD_INPUT
        arguments.command(arguments)
    except (InputError, RunError) as error:
        complain(f"Error: {error}")
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    return DONE


def _interrupt(*_: object) -> NoReturn:
    # Only once, so that a second signal does not cut short the cancelling of jobs.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    raise KeyboardInterrupt


def _leave(ended: list[int]) -> None:
    """Taking the libraries apart would only take time."""
    if ended:
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(ended[0])


def main() -> NoReturn:
    # Imports and tables make many objects and few cycles; looking for those less often saves a
    # tenth.
    gc.set_threshold(1_000_000, 50, 100)
    # Tasks use one BLAS thread each, so a pool of them would only take time to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A thread that is back from a kernel should not wait long for one that imports.
    sys.setswitchinterval(2e-4)
    keep_freed_memory()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    ended: list[int] = []
    atexit.register(_leave, ended)  # before the libraries' handlers, and so run after them
    try:
        ended.append(execute(sys.argv[1:]))
        sys.exit(ended[0])
    except KeyboardInterrupt:
        complain("Stopped. Finished work is saved: run the same command again to resume.")
    except BrokenPipeError:
        pass
    # Tasks that are under way in threads cannot be interrupted, and are not waited for.
    os._exit(FAILED)
