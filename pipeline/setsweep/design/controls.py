"""Groups whose names say that they are the control."""

import re
import shlex
from collections.abc import Sequence

from setsweep.common.notes import Notes

_CONTROL = (
    r"controls?|ctrls?|ctl|ctr|cntrl|con|un(treated|stim(ulated)?|infected|exposed)|untrt|vehicle|"
    r"veh|mock|dmso|pbs|saline|placebo|sham|wt|wild ?type|healthy|hc|normal|baseline|naive|"
    r"scrambled?|parental|reference|pre|before"
)


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def likely_controls(names: Sequence[str]) -> list[str]:
    """The names with a word for a control. Words that all names share do not count, as WT does not
    in WT_treated and WT_untreated."""
    shared = set.intersection(*(set(_words(name)) for name in names))
    rest = {name: " ".join(word for word in _words(name) if word not in shared) for name in names}
    return [name for name in names if re.search(rf"\b({_CONTROL})\b", rest[name])]


def note_controls_first(pairs: Sequence[tuple[str, str]], notes: Notes) -> None:
    """Without --contrast, groups go in alphabetical order. Remark where that puts a control first,
    since "up" then means higher in the control."""
    backwards = [(a, b) for a, b in pairs if likely_controls([a, b]) == [a]]
    if backwards:
        turned = (pair[::-1] if pair in backwards else pair for pair in pairs)
        flags = " ".join(shlex.join(["--contrast", *pair]) for pair in turned)
        notes.remark(
            f"'up' means higher in {backwards[0][0]}, which looks like the control. To turn that "
            f"round, add: {flags}"
        )
