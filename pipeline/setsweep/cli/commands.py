"""What each command does. Each imports what it needs, so that `--help` is quick."""

import tempfile
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from setsweep.cli.flags import as_arguments, given_flags
from setsweep.cli.terminal import say, showing_progress
from setsweep.common.locations import is_url, locate
from setsweep.common.notes import Notes
from setsweep.common.progress import Progress
from setsweep.config.loading import load
from setsweep.config.settings import Settings
from setsweep.errors import InputError, RunError, counted

_FIGURES = ("figure", "barcode", "scores")


def _settings(arguments: Namespace) -> Settings:
    return load(Settings, arguments.config, given_flags(arguments))


def run(arguments: Namespace) -> None:
    """Test every set, and write the results and a report."""
    settings = _settings(arguments)
    with showing_progress() as progress:
        progress.start("Starting")
        from setsweep.sweeping.run import run_sweep

        finished = run_sweep(settings, {}, progress)
    from setsweep.cli.summary import print_summary

    print_summary(finished, settings.out)
    if failed := finished.record["failed"]:
        raise RunError(
            f"{counted(failed, 'test')} failed; skipped.tsv lists them. The same command tries "
            "them again."
        )


def example(arguments: Namespace) -> None:
    """Write an example's inputs and config, and run it."""
    from setsweep.examples.writing import write_example

    config, introduction = write_example(arguments.name, Path(arguments.folder or arguments.name))
    say(f"{introduction}\nRunning: setsweep run {config}")
    arguments.config = str(config)
    run(arguments)


def tests(arguments: Namespace) -> None:
    """List the tests, or describe one."""
    from setsweep.cli.catalogue import print_test, print_tests

    print_test(arguments.name) if arguments.name else print_tests()


def sets(arguments: Namespace) -> None:
    """List the sets that can be had by name, or download some ahead of a run."""
    from setsweep.cli.named_sets import print_sources
    from setsweep.named.catalogue import CURRENT, parse_name
    from setsweep.named.obtaining import obtain
    from setsweep.named.reading import described

    if not arguments.names:
        print_sources()
    for name in list(map(parse_name, arguments.names)):
        wanted = (
            replace(name, release=CURRENT)
            if arguments.update and name.provider.latest and not name.release
            else name
        )
        with showing_progress() as progress:
            obtained = obtain(wanted, progress, arguments.update)
        say(
            f"{described(obtained)}\nIt is here, as {name}@{obtained.name.release}. Cite: "
            f"{name.provider.reference}"
        )


def show(arguments: Namespace) -> None:
    """Give the three answers for one set of a run, show what drives it, and draw it."""
    from setsweep.cli.one_set import print_set
    from setsweep.common.folder import explained_write_errors
    from setsweep.sweeping.screens.opening import find_set, open_run

    opened = open_run(arguments.folder)
    contrasts = opened.contrasts_of(arguments.groups, arguments.level)
    saved, rows = find_set(opened, arguments.name, contrasts, arguments.collection)
    files = {kind: file for kind in _FIGURES if (file := getattr(arguments, kind))}
    if len(set(files.values())) < len(files):
        raise InputError("Two figures name the same file. Give each its own.")
    if files:
        from setsweep.report import answer_figures, figures, score_figure, style

        draw = dict(
            zip(
                _FIGURES,
                (figures.one_set, answer_figures.barcode, score_figure.scores),
                strict=True,
            )
        )
        formats = {kind: style.figure_format(Path(file)) for kind, file in files.items()}
        for kind, file in files.items():
            with explained_write_errors(file):
                Path(file).parent.mkdir(parents=True, exist_ok=True)
                draw[kind](saved, rows).savefig(file, format=formats[kind], dpi=300)
    print_set(saved, rows)
    hint = "To draw it, add --figure set.png, --barcode barcode.png or --scores scores.png"
    say("\n".join(f"Figure: {file}" for file in files.values()) or hint)


def report(arguments: Namespace) -> None:
    """Build a run's report.html again, or a page for one contrast of a screen."""
    from setsweep.common.folder import open_folder
    from setsweep.report.page import report_writers
    from setsweep.results.maps import file_word
    from setsweep.results.recorded import contrast_name
    from setsweep.results.screen import Screen
    from setsweep.sweeping.screens.opening import narrowed, open_run

    opened, name = open_run(arguments.folder), "report.html"
    chosen = opened.contrasts_of(arguments.groups, arguments.level)
    if not isinstance(opened, Screen):  # its page has every contrast
        writers = report_writers(opened)
    elif arguments.groups or arguments.level:
        name = f"report-{file_word(contrast_name(arguments.groups, arguments.level))}.html"
        writers = report_writers(narrowed(opened, opened.leading_among(chosen)), name=name)
    else:
        writers = report_writers(narrowed(opened, opened.leading), screen=opened)
    with open_folder(locate(arguments.folder, Path())) as folder:
        folder.publish("run", writers, is_whole=False)
    say(f"Report: {folder.path / name}")


def ingest(arguments: Namespace) -> None:
    """Read the data once into a store, for later runs to take as --data."""
    from setsweep.common.digests import Fingerprints
    from setsweep.common.folder import explained_write_errors
    from setsweep.store.ingest import obtain_store
    from setsweep.sweeping.fetching import copying
    from setsweep.sweeping.reading import read_sources

    settings = _settings(arguments)
    if not (target := arguments.target or settings.store):
        raise InputError("Say where the store goes, with --out study.zarr.")
    location, notes = locate(target, Path.cwd()), Notes()
    # Scratch files are as large as the store, so they go beside it.
    beside = next(
        p for p in (Path.cwd() / "x" if is_url(location) else Path(location)).parents if p.exists()
    )
    with (
        explained_write_errors(location),
        tempfile.TemporaryDirectory(dir=beside) as scratch,
        copying(Path(scratch), Progress()) as copies,
    ):
        sources = read_sources(copies.of_settings(settings), {}, Fingerprints(), copies, notes)
        # To see whether a file of cells has changed takes longer than to sum it again.
        store = obtain_store(sources, lambda _: location, Path(scratch), not settings.sum_by)
    if store.location != location:
        raise InputError(f"{store.location} is a store already. Give it to a run as --data.")
    notes.extend(store.notes)
    for label, texts in (("Note", notes.remarks), ("Warning", notes.warnings)):
        for text in texts:
            say(f"{label}: {text}")
    say(
        f"{target} holds {store.shape[0]:,} features by {store.shape[1]:,} samples. Give it to a "
        "run as --data."
    )


def submit(arguments: Namespace) -> None:
    """Run as a batch job on the cluster that the config describes."""
    from setsweep.sweeping import submitting as submitting

    settings = _settings(arguments)
    words = [str(Path(arguments.config).absolute()), *as_arguments(given_flags(arguments))]
    if arguments.dry_run:
        say(submitting.dry_run(settings, words))
        return
    with showing_progress() as progress:
        job, logs = submitting.submit(settings, words, progress)
    say(f"Submitted job {job}.\nLogs: {logs}\nResults, when it ends: {settings.out}")


def audit(arguments: Namespace) -> None:
    """Shuffle the labels, to see whether the p-values hold on these data."""
    from setsweep.cli.findings import print_audit
    from setsweep.validation.audit import run_audit

    settings, notes = _settings(arguments), Notes()
    with showing_progress() as progress:
        table, answers = run_audit(settings, arguments.shuffles, progress, notes)
    print_audit(table, answers, settings, notes)


def simulate(arguments: Namespace) -> None:
    """Measure the tests' size and power on simulated studies."""
    from setsweep.cli.findings import print_simulation
    from setsweep.validation.scenarios import Simulation
    from setsweep.validation.simulate import run_simulation

    runs = {} if arguments.runs is None else {"runs": arguments.runs}
    settings = load(Simulation, arguments.config, given_flags(arguments) | runs)
    with showing_progress() as progress:
        table, scores = run_simulation(settings, progress)
    print_simulation(table, scores, settings)
