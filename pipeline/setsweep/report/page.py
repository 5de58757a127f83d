"""report.html: one file that needs no network. Its script draws the tables and plots from data."""

import hashlib
import io
from collections.abc import Callable
from functools import cache
from importlib import resources
from pathlib import Path

import jinja2

from setsweep.report import methods, screen_words, words
from setsweep.report.packing import as_base64
from setsweep.report.page_data import MOST_SAMPLES, page_data
from setsweep.results.maps import map_stems
from setsweep.results.saved import SavedRun
from setsweep.results.screen import Screen
from setsweep_tasks.features import themes
from setsweep_tasks.spreading import IN_TURN, Spread

_ASSETS = resources.files("setsweep.report") / "assets"
_SCRIPTS = (
    "elements",
    "data",
    "charts",
    "samples",
    "answers",
    "scores",
    "survival",
    "table",
    "columns",
    "detail",
    "page",
)
_MOST_SKIPPED_SHOWN = _MOST_NOTES = 200
_MOST_LISTED, _MOST_WARNINGS = 20, 30


def report_writers(
    run: SavedRun, spread: Spread = IN_TURN, screen: Screen | None = None, name: str = "report.html"
) -> dict[str, Callable[[Path], object]]:
    """The page, and for images the slice pictures that it holds. With the `screen` of which the run
    is a part, it starts with that one's overview."""
    stems = map_stems(run) if run.details.grid else {}
    pictures = {key: _slices(run, *key) for key in stems.values()}

    def writer(content: bytes) -> Callable[[Path], object]:
        return lambda path: path.write_bytes(content)

    files = {f"{stem}_slices.png": writer(pictures[key]) for stem, key in stems.items()}
    return files | {
        name: writer(render(run, pictures, spread, screen).encode(errors="xmlcharrefreplace"))
    }


def _slices(run: SavedRun, test: str, contrast: str) -> bytes:
    from setsweep.report.slices import slices

    buffer = io.BytesIO()
    slices(run, run.select(test, contrast)).savefig(buffer, format="png")
    return buffer.getvalue()


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    return environment.from_string((_ASSETS / "page.html").read_text("utf-8"))


def render(
    run: SavedRun, pictures: dict[tuple[str, str], bytes], spread: Spread, screen: Screen | None
) -> str:
    script = "\n".join((_ASSETS / f"{name}.js").read_text("utf-8") for name in _SCRIPTS)
    paragraph = methods.methods(run)
    return _template().render(
        run=run,
        headline=screen_words.headline(screen) if screen else words.headline(run),
        overview=screen and screen_words.listings(screen, _MOST_LISTED),
        most_notes=_MOST_NOTES,
        most_warnings=_MOST_WARNINGS,
        standard=words.standard(run),
        confidence=words.confidence(run),
        methods=paragraph,
        references=methods.references(paragraph),
        no_enrichment=words.no_enrichment(run),
        most_samples=MOST_SAMPLES,
        samples=run.details.samples,
        unit=run.unit,
        alike=themes.ALIKE,
        drivers=themes.DRIVERS,
        skipped=run.skipped.head(_MOST_SKIPPED_SHOWN).to_dict("records"),
        style=(_ASSETS / "page.css").read_text("utf-8"),
        script=script,
        script_hash=as_base64(hashlib.sha256(script.encode()).digest()),
        data=page_data(run, pictures, spread),
        is_calibrated=words.null_draws(run) > 0,
        is_of_model=any(each.get("wording") for each in run.record["contrasts"]),
    )
