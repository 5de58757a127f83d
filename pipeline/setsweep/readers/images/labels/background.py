"""The names that atlases give to what is no region."""

import re

_NO_CORTEX = re.compile(
    r"((ctx\W)?([lr]h?|left|right)[\W_])?(\?+|unknown|unlabell?ed|(.*[\W_])?medial[\W_]?wall)",
    re.IGNORECASE,
)
_BACKGROUND = re.compile(
    r"[\W\d_]*|.*[\W_]0+|(.*[\W_])?(back[\W_]?ground|unknown|un(labell?|classifi|assign|defin)ed"
    r"|none|null|nothing|empty|outside|clear|void|no|not|non)([\W_].*)?|bg|air|nan?|n/a|zero|root",
    re.IGNORECASE,
)
_LONGEST = 200


def is_no_cortex(name: str) -> bool:
    """Whether the name, such as 'medial wall', marks a non-region at any label value."""
    return bool(_NO_CORTEX.fullmatch(name[:_LONGEST]))


def is_background(name: str) -> bool:
    """Whether the name marks a non-region when it is given to the value 0."""
    return is_no_cortex(name) or bool(_BACKGROUND.fullmatch(name[:_LONGEST]))
