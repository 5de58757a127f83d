"""How a run says what it is doing. This one is silent; the command line has one that is not."""


class Progress:
    def say(self, text: str) -> None:
        """Tell the user something that should not wait for the summary."""

    def start(self, label: str, total: float = 0) -> None:
        """Begin a stage; without a total its length is unknown."""

    def advance(self, amount: float) -> None:
        """Count work towards the stage's total."""


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:,.1f} h"


def amount(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"
