"""The data that the page's script draws from."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from setsweep.report import barcode, packing, words
from setsweep.report.across import Across, across_contrasts
from setsweep.report.contrast_data import STEPS, Common, ContrastSection, contrast_json
from setsweep.report.packing import rounded
from setsweep.report.scores import is_survival, score_name
from setsweep.report.survival_curves import CAUTION
from setsweep.results.details import HEAT_MAP_STEPS
from setsweep.results.sample_check import SampleCheck
from setsweep.results.saved import SavedRun
from setsweep_tasks.arrays import Bools, Ints
from setsweep_tasks.sets import FlatSets
from setsweep_tasks.spreading import Spread

# Heat maps and barcodes go to the best sets first, up to so many values in all.
_MOST_HEAT_CELLS = 2_500_000
_MOST_MEMBERS = 1_500_000
_MOST_POSITIONS = 3_000_000
# Of a table with more rows than the first number, the page has about the second.
_MOST_ROWS, _ROWS_SHOWN = 250_000, 60_000
_MOST_ROWS_OF_A_SCREEN = 20_000
_FEWEST_ROWS_A_VIEW = 25
_BINS = 20
_LEADING = ["contrast", "part", "leading"]
MOST_SAMPLES = 1000


def _digits(values: Any) -> list[float]:
    """For numbers in the data's own units."""
    return [float(f"{value:.3g}") for value in values]


@dataclass(frozen=True)
class _Page:
    """`on_page` numbers the sets from the best down, and `is_shown` marks the rows that fit."""

    run: SavedRun
    on_page: Ints
    is_shown: Bools
    pictures: dict[tuple[str, str], bytes]

    def sets_of(self, places: Any) -> Ints:
        return np.asarray(self.on_page[self.run.numbers[places]])


def page_data(run: SavedRun, pictures: dict[tuple[str, str], bytes], spread: Spread) -> list[str]:
    """What the contrasts share, and then each one's own, which the page reads when it shows it."""
    across = [across_contrasts(run, test) for test in run.tests if len(run.contrasts) > 1]
    is_shown = _shown_rows(run, across)
    shown = np.flatnonzero(is_shown)
    firsts = shown[np.sort(np.unique(run.numbers[shown], return_index=True)[1])]
    on_page = np.full(len(run.details.keys), -1)
    on_page[run.numbers[firsts]] = np.arange(len(firsts))
    page, members = _Page(run, on_page, is_shown, pictures), _members(run, run.numbers[firsts])
    common = Common(
        run.details.sets, on_page, _MOST_HEAT_CELLS // len(run.contrasts), bool(members)
    )
    sections = spread.collect(
        contrast_json, common, [_contrast(page, name) for name in run.contrasts]
    )
    features = FlatSets.of([rows for _, rows in sections]).union()
    shared = _sets(run.table.take(firsts)) | {
        "noun": run.noun,
        "unit": run.unit,
        "units": run.units,
        "isOfImages": bool(run.details.grid),
        "featureRows": packing.fixed(features),
        "featureNames": run.details.names(features),
        "tests": run.tests,
        "contrasts": run.contrasts,
        "hasAnswers": run.has_answers,
        "hasAllRows": run.record["config"].get("rows", "all") == "all",
        "hasP": run.has_p,
        "isRanked": run.is_ranked,
        "survivalCaution": CAUTION if is_survival(run) else None,
        "scoreName": score_name(run),
        "confidence": words.confidence(run),
        "heatSteps": HEAT_MAP_STEPS,
        "barcode": members,
        "samples": run.details.samples and _samples(run.details.samples),
        "across": [_across(page, each) for each in across],
    }
    return [packing.as_json(shared), *(text for text, _ in sections)]


def _shown_rows(run: SavedRun, across: list[Across]) -> Bools:
    """Of a screen, each view's best rows, and those that another part of the page points to."""
    if len(run.table) <= (_MOST_ROWS_OF_A_SCREEN if run.whole else _MOST_ROWS):
        return np.ones(len(run.table), bool)
    named = [number for each in across for number in run.numbers[each.sets.index]]
    is_shown = np.isin(run.numbers, named)
    is_shown[run.enriched.index] = is_shown[run.nearest.index] = True
    room = (_MOST_ROWS_OF_A_SCREEN if run.whole else _ROWS_SHOWN) // len(run.places)
    for key, rows in run.places.items():
        is_shown[run.most_changed(*key)] = True
        is_shown[rows[: max(room, _FEWEST_ROWS_A_VIEW)]] = True
    return is_shown


def _sets(rows: pd.DataFrame) -> dict[str, Any]:
    named = list(zip(rows["set"].tolist(), rows["name"].tolist(), strict=True))
    return {
        "ids": [key for key, _ in named],
        "names": ["" if words.title(key, name) == key else name for key, name in named],
        "descriptions": ["" if words.title(key, name) == name else name for key, name in named],
        "collections": packing.coded(rows["collection"].tolist()),
    }


def _contrast(page: _Page, name: str) -> ContrastSection:
    run, contrast = page.run, page.run.contrast_record(name)
    found = run.enriched[run.enriched["contrast"] == name]
    near = run.nearest[run.nearest["contrast"] == name]
    rows = np.sort(np.concatenate([run.places_of(test, name) for test in run.tests]))
    numbers = pd.unique(run.numbers[np.concatenate([found.index, rows[page.is_shown[rows]]])])
    sets, leaders = (page.sets_of(places).tolist() for places in (found.index, found["leader"]))
    leading = [words.led_by(run, row, 3) for row in found[_LEADING].to_dict("records")]
    plain = {
        "name": name,
        "tested": words.comparison(contrast, run.record["config"]),
        "direction": words.meaning_of_up(contrast),
        "orderedBy": words.ordered_by(contrast),
        "outcomes": (scores := run.details.contrasts[name].scores) and scores.outcomes,
        "hasParts": bool(contrast.get("parts")),
        "sizes": [[group, len(ids)] for group, ids in contrast["groups"].items()],
        "shared": run.shared_discoveries(name),
        "enriched": list(zip(sets, found["enriched"], leaders, leading, strict=True)),
        "nearest": [
            [page.sets_of(place).item(), row["enriched"], words.led_by(run, row, 3)]
            for place, row in near.iterrows()
        ],
        "sides": {way: words.side(contrast, way) for way in ("up", "down")},
        "noEnrichment": words.no_enrichment(run, name),
        "whyUntested": words.why_untested(run, name),
    }
    views = [_view(page, test, name) for test in run.tests]
    return ContrastSection(plain, views, numbers, run.details.contrasts[name])


def _view(page: _Page, test: str, contrast: str) -> dict[str, Any]:
    run, every = page.run, page.run.places_of(test, contrast)
    rows, found = every[page.is_shown[every]], run.discoveries(test, contrast)

    def cells(name: str) -> Any:
        return run.table[name].take(rows).to_numpy()

    leaders, themes = run.leaders[rows], np.sort(run.leaders[found])
    notes = cells("note")
    if "verdict" in run.table:
        pairs = zip(notes, cells("verdict"), strict=True)
        notes = np.array([f"{a} {b and f'differs in: {b}'}".strip() for a, b in pairs], object)
    columns = {
        "set": page.sets_of(rows),
        "size": cells("size"),
        "logP": cells("log10_p"),
        "logAdjusted": np.log10(cells("p_adjusted")),
        "effect": cells("effect"),
        "standout": cells("standout"),
        "significant": cells("significant"),
        "theme": np.where(leaders < 0, -1, page.sets_of(leaders)),
        "themeSize": themes.searchsorted(leaders, "right") - themes.searchsorted(leaders),
        "note": notes,
        "restsOn": run.rests_on.take(rows).to_numpy(),
    }
    if run.has_answers:
        columns |= {
            "atLeast": cells("differing_at_least"),
            "mean": cells("mean_difference"),
            "z": cells("enrichment_z"),
            "logEnriched": np.log10(cells("enrichment_adjusted")),
        }
    if "filled" in run.table:
        columns["filled"] = cells("filled")
    if "enrichment_note" in run.table:
        columns["isAtFloor"] = cells("enrichment_note") != ""
    p = run.table["p_value"].to_numpy()[every]
    return {
        "columns": columns | ({"part": cells("part")} if "part" in run.table else {}),
        "counts": {
            "tested": len(every),
            "found": len(found),
            "themes": run.theme_count(test, contrast),
            "lone": int((run.rests_on.take(found) != "").sum()),
        },
        "mostDiffer": words.most_differ(run) * run.do_most_differ(every),
        "mostChanged": page.sets_of(run.most_changed(test, contrast)).tolist(),
        "histogram": np.histogram(p[~np.isnan(p)], _BINS, (0, 1))[0].tolist(),
        "slices": packing.as_base64(page.pictures.get((test, contrast), b"")),
    }


def _members(run: SavedRun, numbers: Ints) -> dict[str, Any] | None:
    """For the page's sets, in its order."""
    details = run.details
    if (
        sum(len(c.t) * max(len(c.by_direction), 1) for c in details.contrasts.values())
        > _MOST_POSITIONS
    ):
        return None
    room, sizes = _MOST_MEMBERS, details.sets.sizes.tolist()
    has_room = np.zeros(len(sizes), bool)
    for number in dict.fromkeys(np.r_[run.numbers[run.enriched.index], numbers].tolist()):
        if sizes[number] <= room:
            has_room[number], room = True, room - sizes[number]
    kept = details.sets.at(numbers[has_room[numbers]])
    return {
        "members": packing.lists(
            FlatSets.sized(kept.members, (has_room * sizes)[numbers], kept.weights)
        ),
        "steps": STEPS,
        "bandwidth": barcode.BANDWIDTH,
        "statistic": barcode.statistic_name(run),
    }


def _across(page: _Page, across: Across) -> dict[str, Any]:
    return {
        "sets": page.sets_of(across.sets.index).tolist(),
        "names": words.short_names(page.run),
        "measure": across.measure,
        "limit": _digits([across.limit])[0],
        "shades": rounded(across.values / across.limit, 3),
        "marks": np.where(across.is_enriched, 2, across.differs).tolist(),
    }


def _samples(check: SampleCheck) -> dict[str, Any]:
    """Of very many samples, evenly spaced ones and the farthest."""
    count = len(check.ids)
    spaced = np.linspace(0, count - 1, min(count, MOST_SAMPLES)).round().astype(int)
    shown = np.union1d(spaced, check.far[:MOST_SAMPLES])
    return {
        "ids": [check.ids[place] for place in shown],
        "columns": [[name, [cells[p] for p in shown]] for name, cells in check.columns.items()],
        "components": [_digits(component) for component in check.components[shown].T],
        "shares": rounded(check.shares, 3),
        "distances": rounded(check.distances[shown], 2),
        "isFar": check.is_far[shown].astype(int).tolist(),
        "depths": None if check.depths is None else rounded(check.depths[shown], 0),
        "lacking": None if check.lacking is None else rounded(100 * check.lacking[shown], 1),
    }
