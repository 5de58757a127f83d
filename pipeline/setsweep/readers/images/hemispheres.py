"""Which hemisphere a surface file is of, and the file of the other one."""

import re
from pathlib import Path

from setsweep.errors import InputError
from setsweep.readers.images.grids import LEFT, RIGHT

# Marks of a hemisphere in a name, surest first. The unsure may name a task, such as the left hand.
_SURE = (r"(?<=hemi-)[LR](?![A-Za-z])", r"^[lr]h(?=[._-])", r"(?<![^.])[LR](?=\.)")
_WORD = r"(?<![A-Za-z0-9])(?:{})(?![A-Za-z0-9])"
_UNSURE = tuple(map(_WORD.format, ("[lr]h", "[LR]H?", "[Ll]eft|[Rr]ight|LEFT|RIGHT")))
_OF_FOLDERS = (_SURE[0], _UNSURE[0])
_FOLDERS_ABOVE = 2
_PAIRS = {"L": "R", "lh": "rh", "LH": "RH", "left": "right", "Left": "Right", "LEFT": "RIGHT"}
_OPPOSITE = _PAIRS | {right: left for left, right in _PAIRS.items()}
OTHER_SIDE = {LEFT: RIGHT, RIGHT: LEFT}


def _mark(name: str, patterns: tuple[str, ...]) -> re.Match[str] | None:
    return next(filter(None, (re.search(pattern, name) for pattern in patterns)), None)


def _side(mark: re.Match[str] | None) -> str:
    return "" if mark is None else LEFT if mark[0] in _PAIRS else RIGHT


def _folders(path: Path) -> tuple[str, ...]:
    return path.parent.parts[-_FOLDERS_ABOVE:]


def side_of(location: str, declared: str = "") -> str:
    """The structure that the file declares, or else that its name or its folder's tells."""
    path = Path(location)
    sure = _side(_mark(path.name, _SURE))
    if sure and declared == OTHER_SIDE[sure]:
        raise InputError(
            f"{location} is of the {word_for(sure)} hemisphere by its name, and of the "
            f"{word_for(declared)} by its header. Rename it, or mend the header with wb_command "
            "-set-structure."
        )
    marks = [_mark(path.name, _UNSURE), *(_mark(up, _OF_FOLDERS) for up in _folders(path)[::-1])]
    return declared or sure or _side(next(filter(None, marks), None))


def sure_side(location: str) -> str:
    return _side(_mark(Path(location).name, _SURE))


def word_for(side: str) -> str:
    return "left" if side == LEFT else "right"


def _swapped(name: str, patterns: tuple[str, ...]) -> str:
    mark = _mark(name, patterns)
    return mark.re.sub(lambda found: _OPPOSITE[found[0]], name) if mark else name


def partner_names(location: str) -> list[str]:
    """What the other hemisphere's file would be called: beside this one, or in its own folder."""
    path = Path(location)
    name, folders = _swapped(path.name, _SURE + _UNSURE), _folders(path)
    above = path.parent.parts[: len(path.parent.parts) - len(folders)]
    apart = Path(*above, *(_swapped(folder, _OF_FOLDERS) for folder in folders), name)
    return [str(other) for other in dict.fromkeys([path.parent / name, apart]) if other != path]


def without_side(name: str) -> str:
    mark = _mark(name, _SURE + _UNSURE)
    if mark is None:
        return name
    before, after = name[: mark.start()].removesuffix("hemi-"), name[mark.end() :]
    return (before + after[1:]).strip("._-") or name
