"""Groups whose names say that they are the control."""

import re
import shlex
from collections.abc import Sequence

from setsweep.common.notes import Notes

_CONTROL = (
    r"controls?|ctrls?|ctl|ctr|cntrl|con|un(treated|stim(ulated)?|infected|exposed)|untrt|vehicle|"
    r"veh|mock|dmso|pbs|saline|placebo|sham|wt|wild ?type|healthy|hc|normal|baseline|naive|"
    r"scrambled?|parental|reference"
)


def looks_like_control(name: str) -> bool:
    words = " ".join(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))
    return bool(re.search(rf"\b({_CONTROL})\b", words))


def note_controls_first(pairs: Sequence[tuple[str, str]], notes: Notes) -> None:
    """Unasked, groups go in alphabetical order. That must stay, but "up" then often misleads."""
    backwards = [(a, b) for a, b in pairs if looks_like_control(a) and not looks_like_control(b)]
    if backwards:
        turned = (pair[::-1] if pair in backwards else pair for pair in pairs)
        flags = " ".join(shlex.join(["--contrast", *pair]) for pair in turned)
        notes.remark(
            f"'up' means higher in {backwards[0][0]}, which looks like the control. To turn that "
            f"round, add: {flags}"
        )
