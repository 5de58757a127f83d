"""Tables with several columns for each sample, such as 'Peptides s1' and 'LFQ intensity s1'."""

import re
from collections.abc import Sequence

from setsweep.errors import InputError, examples
from setsweep.readers.matrices.matrix import Request
from setsweep.readers.samples.matching import IdsInside, find_samples, no_match

# Without one of these, a column that merely holds a sample's id may be of anything.
_AMOUNTS = re.compile(
    r"intensity|lfq|ibaq|abundance|quantity|area|signal|counts?\b|reads|[fr]pkm|[tc]pm|expr|beta",
    re.IGNORECASE,
)


def of_measure(names: Sequence[str], source: str, request: Request) -> list[str]:
    """Each column's sample id: its name less the prefix or suffix that --layer gives, or the whole
    name if the sample table has that. Columns of other measures get ""."""
    measure = request.layer or ""
    words = r"[\W_]+".join(map(re.escape, re.findall(r"[^\W_]+", measure))) or re.escape(measure)
    affix = re.compile(rf"^{words}[\W_]+(.+)|(.+?)[\W_]+{words}\W*$", re.IGNORECASE)
    samples = [found[1] or found[2] if found else "" for found in map(affix.match, names)]
    if not any(samples):
        raise InputError(
            f"{source} has no columns whose names start or end with {measure!r}, so --layer does "
            "not apply. Drop it."
        )
    whole = find_samples(names, request.wanted or ())
    return [
        names[place] if sample and place in whole else sample
        for place, sample in enumerate(samples)
    ]


def of_only_measure(names: Sequence[str], source: str, request: Request) -> list[str] | None:
    """Each column's sample id, if the names are an id plus one measure, such as 'Intensity'."""
    wanted, measures = request.wanted or [], dict[str, dict[int, str]]()
    inside = IdsInside(wanted)
    for place, name in enumerate(names):
        sample, measure = inside.among_words(re.sub(r"^\[\d+\] ", "", name)) or ("", "")
        if measure:
            measures.setdefault(measure, {})[place] = sample
    most = max(map(len, measures.values()), default=0)
    if most < 2 or 2 * most <= len(wanted):
        return None
    measures = {measure: ids for measure, ids in measures.items() if 2 * len(ids) > most}
    if request.are_intensities:  # MaxQuant's and FragPipe's best estimates
        measures = {name: ids for name, ids in measures.items() if "lfq" in name} or measures
    (measure, chosen), *others = measures.items()
    if others or not _AMOUNTS.search(measure):
        firsts = [names[next(iter(ids))] for ids in measures.values()]
        advice = (
            f"Say which columns hold the values, with --layer and one of {examples(measures, 8)}; "
            "or give the sample table the columns' whole names."
        )
        raise no_match(source, wanted, firsts, advice=advice)
    request.notes.remark(f"Samples are the columns such as {names[min(chosen)]!r} (--layer).")
    return [chosen.get(place, "") for place in range(len(names))]
