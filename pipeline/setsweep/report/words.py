"""A run in words, for the terminal and the page alike."""

from pathlib import PurePath
from typing import Any

import pandas as pd

from setsweep.design.wording import ABOVE_NULL
from setsweep.errors import counted, listed
from setsweep.results.correction import NAMES
from setsweep.results.recorded import Recorded
from setsweep.results.saved import SavedRun
from setsweep_tasks.features.calibration import LEAST_CALIBRATED_DOF
from setsweep_tasks.features.enrichment import FEWEST_FEATURES, LEAST_DOF, is_minority

_LONGEST_ACCESSION = 15
_MOST_GROUPS_NAMED = 6


def title(key: str, name: str) -> str:
    """What to call a set. A long id, such as HALLMARK_APOPTOSIS, is a name already."""
    return key if len(key) > _LONGEST_ACCESSION else name


def label(row: pd.Series) -> str:
    name = title(row["set"], row["name"])
    return name if name == row["set"] else f"{name} ({row['set']})"


def null_value(config: dict[str, Any]) -> str:
    given = config["difference"]
    return f"the values in {PurePath(given).name}" if isinstance(given, str) else f"{given:g}"


def comparison(contrast: dict[str, Any], config: dict[str, Any]) -> str:
    groups = contrast["groups"]
    level = f" in {contrast['level']}" if contrast.get("level") else ""
    if ranking := contrast.get("ranking"):
        return f"the list {contrast['name']}, ranked by {ranking['statistic']}"
    if wording := contrast.get("wording"):
        return f"{wording['question']}{level}"
    if len(groups) == 1:
        count = counted(len(groups["all"]), "sample")
        return f"the mean of {count}{level} against {null_value(config)}"
    (a, first), (b, second) = groups.items()
    if config["pair"]:
        return f"{a} against {b}{level and level + ','} in {counted(len(first), 'pair')}"
    return f"{a} ({counted(len(first), 'sample')}) against {b} ({len(second):,}){level}"


def comparisons(run: Recorded) -> str:
    """Of a run with several."""
    contrasts = [run.contrast_record(name) for name in run.scope.contrasts]
    if run.is_ranked:
        return f"{len(contrasts):,} ranked lists"
    config, within = run.record["config"], run.record.get("within")
    kind, names = "groups", [name for each in contrasts for name in each["groups"]]
    if config.get("outcome") or config.get("survival") or config.get("design"):
        kind = "terms" if config.get("design") else "outcomes"
        names = [c["name"].removesuffix(f" in {c['level']}") for c in contrasts]
    names = list(dict.fromkeys(names))
    named = listed(names) if len(names) <= _MOST_GROUPS_NAMED else f"{len(names):,} {kind}"
    what = "with zero" if config["one_sample"] else f"{'of' if kind == 'groups' else 'for'} {named}"
    return f"{len(contrasts):,} comparisons {what}{f' within {within}' if within else ''}"


def verb(contrast: dict[str, Any]) -> str:
    """What goes before its `comparison`."""
    return "testing" if contrast.get("wording") or contrast.get("ranking") else "comparing"


def ordered_by(contrast: dict[str, Any]) -> str:
    """The column that orders the samples of a heat map, if any does."""
    return str((contrast.get("wording") or {}).get("ordered_by", ""))


def in_direction(row: pd.Series) -> str:
    return f" in {row['part']}" if row.get("part") else ""


def led_by(run: SavedRun, row: Any, most: int) -> list[tuple[str, str]]:
    """For a row of `enriched`: its first features, each with the way in which it moves itself."""
    rows = row["leading"][:most]
    t = run.details.contrasts[row["contrast"]].ranking(row["part"])[rows]
    return list(
        zip(run.details.names(rows), ["up" if each > 0 else "down" for each in t], strict=True)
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


def meaning_of_up(contrast: dict[str, Any]) -> str:
    groups, wording = list(contrast["groups"]), contrast.get("wording")
    up = wording["up"] if wording else f"higher in {groups[0]}" if len(groups) == 2 else ABOVE_NULL
    up = "a positive statistic" if contrast.get("ranking") else up
    is_shifted = contrast.get("shifted") and up != ABOVE_NULL
    shifted = ", beyond the --difference of the null" * bool(is_shifted)
    weighted = "; a set with weights is then more active" * bool(contrast.get("weighted"))
    return f"'up' means {up}{shifted}{weighted}"


def side(contrast: dict[str, Any], way: str) -> str:
    """Such as "Up in treated"."""
    if wording := contrast.get("wording"):
        return f"{way.title()} {wording['side']}".strip()
    groups = list(contrast["groups"])
    return f"{way.title()} in {groups[0]}" if len(groups) == 2 else way.title()


def rule(config: dict[str, Any], names: dict[str, str] = NAMES) -> str:
    rate = (
        "false discovery rate" if config["correction"] in ("by", "bh") else "family-wise error rate"
    )
    return f"a {rate} of {config['alpha']:g} ({names[config['correction']]})"


def confidence(run: SavedRun) -> str:
    return f"{100 * (1 - run.record['config']['alpha']):.10g}%"


def at_least(row: pd.Series, unit: str) -> str:
    bound, size = row["differing_at_least"], counted(row["size"], unit)
    if pd.isna(bound):
        return size
    return f"at least {bound:,.0f} of {size}" if bound else f"no bound ({size})"


def headline(run: SavedRun) -> str:
    rows, is_single = run.places_of_test(), len(run.contrasts) == 1
    count = int(run.table["significant"].to_numpy()[rows].sum())
    ways = run.enriched["enriched"].value_counts()
    tally = ", ".join(f"{ways[way]:,} {way}" for way in ("up", "down") if way in ways)
    if len(ways) == 1:
        tally = f"{'all ' * (len(run.enriched) > 1)}{ways.index[0]}"
    be = "is" if ways.sum() == 1 else "are"
    if is_single:
        only = run.contrast_record(run.contrasts[0])
        opening = f"{verb(only).title()} {comparison(only, run.record['config'])}"
        differ = f"{count:,} of {counted(len(rows), run.noun)} differ{'s' * (count == 1)}"
        enriched = f"{counted(ways.sum(), 'set')} {be} enriched"
    else:
        opening = (
            f"In {len(run.contrasts)} of {comparisons(run)}"
            if run.whole
            else f"In {comparisons(run)}"
        )
        differ = (
            f"{count:,} of {len(rows):,} tests of {run.noun}s find{'s' * (count == 1)} a difference"
        )
        enriched = f"there {be} {counted(ways.sum(), 'enrichment')}"
    if not run.has_p:
        return f"{opening}, " + (f"{enriched} ({tally})." if len(ways) else "no set is enriched.")
    if not run.competing:
        return f"{opening}, {differ}."
    if run.enriched.empty:
        return f"{opening}, no set is enriched, {'but' if count else 'and'} {differ}."
    return f"{opening}, {enriched} ({tally}), and {differ}."


def null_draws(run: Recorded) -> int:
    """The most that any contrast's enrichment was calibrated with; 0 if none was."""
    return max(int(each.get("null_draws", 0)) for each in run.record["contrasts"])


def standard(run: Recorded) -> str:
    """What the headline's counts were held to."""
    if not run.has_p:
        return (
            f"At {rule(run.record['config'])}. Without p-values, nothing says whether a set "
            "differs."
        )
    calibrated = ", and enrichment is calibrated on the study's residuals" * bool(null_draws(run))
    return (
        f"At {rule(run.record['config'])}; differences are by the test {run.tests[0]}{calibrated}."
    )


def enrichment_adjusted(row: pd.Series, equals: str = "") -> str:
    """One at the floor of its null draws is an upper bound."""
    return f"{'<= ' if row.get('enrichment_note') else equals}{row['enrichment_adjusted']:.2g}"


def no_enrichment(run: SavedRun, contrast: str | None = None) -> str:
    """Why a contrast, or else the whole run, has no enriched set, and what may find some."""
    names = [contrast] if contrast else run.contrasts
    if not (tested := sum(run.competing.get(name, 0) for name in names)):
        return f"Enrichment was not tested: {why_untested(run, names[0])}."
    dof = max(run.contrast_record(name).get("residual_dof", LEAST_CALIBRATED_DOF) for name in names)
    may_help = not run.record["config"].get("calibrate") and dof >= LEAST_CALIBRATED_DOF
    return (
        f"No set is enriched: none of the {tested:,} tested moves up, or down, clearly more than "
        f"the other {run.units}. The nearest are shown, but are not significant."
    ) + " The usual correction is cautious; --calibrate often finds more." * may_help


def most_differ(run: SavedRun) -> str:
    answers = "Enrichment and the bounds" if run.competing else "The bounds"
    return (
        f"Most {run.noun}s differ. That means that many {run.units} differ, so that nearly any "
        f"{run.noun} holds some, and it says little of any one {run.noun}."
    ) + f" {answers} tell them apart." * run.has_answers


def why_untested(run: SavedRun, contrast: str) -> str:
    """Why those of a contrast's sets that have no enrichment have none."""
    features = run.contrast_record(contrast)["features"]
    if run.details.grid:
        return (
            f"a region is a place, and no sample of the {run.units} that it could be compared with"
        )
    if not run.has_answers:
        return "an earlier setsweep made this run. Run it again to get that answer"
    if features < FEWEST_FEATURES:
        return f"it needs {FEWEST_FEATURES} usable {run.units}, and there are {features:,}"
    if contrast in run.competing or not is_minority(run.table["size"].min(), features):
        return f"a set with most of the {run.units} leaves too few to compare it with"
    return f"it needs {LEAST_DOF} degrees of freedom, and there are too few samples"


def in_brief(run: SavedRun, row: pd.Series) -> str:
    """One set's answers, for a figure's title."""
    parts = [f"{row['test']} adjusted p = {row['p_adjusted']:.2g}"] * pd.notna(row["p_value"])
    if not run.has_answers:
        return f"{counted(row['size'], run.unit)}; {parts[0]}"
    if row["differing_at_least"] > 0:
        parts.insert(0, f"a difference in {at_least(row, run.unit)}")
    else:
        parts.insert(0, counted(row["size"], run.unit))
    if pd.notna(row["enrichment_p"]):
        verdict = (
            f"enriched {row['enriched']}{in_direction(row)}" if row["enriched"] else "not enriched"
        )
        parts.insert(0, f"{verdict} (adjusted p {enrichment_adjusted(row, '= ')})")
    return "; ".join(parts)
