"""A run in words, for the terminal and the page alike."""

from pathlib import PurePath
from typing import Any

import pandas as pd

from setsweep.errors import counted
from setsweep.results.correction import NAMES
from setsweep.results.saved import SavedRun
from setsweep.results.table import theme_names
from setsweep_tasks.features.enrichment import FEWEST_FEATURES, LEAST_DOF, is_minority

_LONGEST_ACCESSION = 15
_MOST_GROUPS_NAMED = 6


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def title(key: str, name: str) -> str:
    """What to call a set. A long id, such as HALLMARK_APOPTOSIS, is a name already."""
    return key if len(key) > _LONGEST_ACCESSION else name


def label(row: pd.Series) -> str:
    own = title(row["set"], row["name"])
    return own if own == row["set"] else f"{own} ({row['set']})"


def null_value(config: dict[str, Any]) -> str:
    given = config["difference"]
    return f"the values in {PurePath(given).name}" if isinstance(given, str) else f"{given:g}"


def comparison(contrast: dict[str, Any], config: dict[str, Any]) -> str:
    groups = contrast["groups"]
    level = f" in {contrast['level']}" if contrast.get("level") else ""
    if len(groups) == 1:
        count = counted(len(groups["all"]), "sample")
        return f"the mean of {count}{level} against {null_value(config)}"
    (a, first), (b, second) = groups.items()
    if config["pair"]:
        return f"{a} against {b}{level and level + ','} in {counted(len(first), 'pair')}"
    return f"{a} ({counted(len(first), 'sample')}) against {b} ({len(second):,}){level}"


def comparisons(run: SavedRun) -> str:
    """Of a run with several."""
    contrasts = [run.contrast_record(name) for name in run.contrasts]
    groups = list(dict.fromkeys(name for each in contrasts for name in each["groups"]))
    named = listed(groups) if len(groups) <= _MOST_GROUPS_NAMED else f"{len(groups)} groups"
    within = run.record.get("within")
    return (
        f"{len(contrasts)} comparisons {f'of {named}' if len(groups) > 1 else 'with zero'}"
        f"{f' within {within}' if within else ''}"
    )


def short_names(run: SavedRun) -> tuple[str, list[str]]:
    """A heading, and a name under it for each contrast: its level, if only that differs."""
    levels = [run.contrast_record(name).get("level") or "" for name in run.contrasts]
    pairs = set(map(str.removesuffix, run.contrasts, levels))
    return (
        (pairs.pop().strip(), levels)
        if len(pairs) == 1 and all(levels)
        else ("Contrast", run.contrasts)
    )


def direction(contrast: dict[str, Any]) -> str:
    groups = list(contrast["groups"])
    return (
        f"'up' means higher in {groups[0]}"
        if len(groups) == 2
        else "'up' means above the null value"
    )


def side(contrast: dict[str, Any], way: str) -> str:
    """Such as "Up in treated"."""
    groups = list(contrast["groups"])
    return f"{way.title()} in {groups[0]}" if len(groups) == 2 else way.title()


def rule(config: dict[str, Any], names: dict[str, str] = NAMES) -> str:
    rate = (
        "false discovery rate" if config["correction"] in ("by", "bh") else "family-wise error rate"
    )
    return f"a {rate} of {config['alpha']:g} ({names[config['correction']]})"


def confidence(run: SavedRun) -> str:
    return f"{100 * (1 - run.record['config']['alpha']):.10g}%"


def themes(rows: pd.DataFrame) -> pd.DataFrame:
    """The representatives among one test and contrast's rows."""
    found = rows[rows["significant"]]
    return found[theme_names(found) == found["theme"]]


def at_least(row: pd.Series, unit: str) -> str:
    bound, size = row["differing_at_least"], counted(row["size"], unit)
    return f"at least {bound:,} of {size}" if bound else f"no bound ({size})"


def headline(run: SavedRun) -> str:
    rows, is_single = run.table[run.table["test"] == run.tests[0]], len(run.contrasts) == 1
    count, ways = int(rows["significant"].sum()), run.enriched["enriched"].value_counts()
    tally = ", ".join(f"{ways[way]:,} {way}" for way in ("up", "down") if way in ways)
    if len(ways) == 1:
        tally = f"{'all ' * (len(run.enriched) > 1)}{ways.index[0]}"
    verb = "is" if ways.sum() == 1 else "are"
    if is_single:
        opening = (
            f"Comparing {comparison(run.contrast_record(run.contrasts[0]), run.record['config'])}"
        )
        differ = f"{count:,} of {counted(len(rows), run.noun)} differ{'s' * (count == 1)}"
        enriched = f"{counted(ways.sum(), 'set')} {verb} enriched"
    else:
        opening = f"In {comparisons(run)}"
        differ = f"{count:,} of {len(rows):,} tests of {run.noun}s find a difference"
        enriched = f"there {verb} {counted(ways.sum(), 'enrichment')}"
    if run.competing.empty:
        return f"{opening}, {differ}."
    if run.enriched.empty:
        return f"{opening}, no set is enriched, {'but' if count else 'and'} {differ}."
    return f"{opening}, {enriched} ({tally}), and {differ}."


def standard(run: SavedRun) -> str:
    """What the headline's counts were held to."""
    return f"At {rule(run.record['config'])}; differences are by the test {run.tests[0]}."


def no_enrichment(run: SavedRun, contrast: str | None = None) -> str:
    """Why a contrast, or else the whole run, has no enriched set."""
    tested, name = run.competing, contrast or run.contrasts[0]
    tested = tested[tested["contrast"] == contrast] if contrast else tested
    if len(tested):
        return (
            f"No set is enriched: none of the {len(tested):,} tested moves up, or down, clearly "
            f"more than the other {run.unit}s."
        )
    return f"Enrichment was not tested: {why_untested(run, name)}."


def why_untested(run: SavedRun, contrast: str) -> str:
    """Why those of a contrast's sets that have no enrichment have none."""
    features = run.contrast_record(contrast)["features"]
    if run.details.grid:
        return "a region is a place, and no sample of the voxels that it could be compared with"
    if not run.has_answers:
        return "an earlier setsweep made this run. Run it again to get that answer"
    if features < FEWEST_FEATURES:
        return f"it needs {FEWEST_FEATURES} usable {run.unit}s, and there are {features:,}"
    is_any_tested = (run.competing["contrast"] == contrast).any()
    if is_any_tested or not is_minority(run.table["size"].min(), features):
        return f"a set with most of the {run.unit}s leaves too few to compare it with"
    return f"it needs {LEAST_DOF} degrees of freedom, and there are too few samples"


def in_brief(run: SavedRun, row: pd.Series) -> str:
    """One set's answers, for a figure's title."""
    parts = [f"{row['test']} adjusted p = {row['p_adjusted']:.2g}"]
    if not run.has_answers:
        return f"{counted(row['size'], run.unit)}; {parts[0]}"
    if row["differing_at_least"]:
        parts.insert(0, f"a difference in {at_least(row, run.unit)}")
    else:
        parts.insert(0, counted(row["size"], run.unit))
    if pd.notna(row["enrichment_p"]):
        verdict = f"enriched {row['enriched']}" if row["enriched"] else "not enriched"
        parts.insert(0, f"{verdict} (adjusted p = {row['enrichment_adjusted']:.2g})")
    return "; ".join(parts)
