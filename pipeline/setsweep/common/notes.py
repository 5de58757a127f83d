"""What a run has to tell its user besides the results."""

from dataclasses import dataclass, field


@dataclass
class Notes:
    """Remarks record a choice that was made; warnings may change how the results are read."""

    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def remark(self, text: str) -> None:
        if text not in self.remarks:
            self.remarks.append(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def extend(self, other: "Notes") -> None:
        self.remarks[:] = dict.fromkeys([*self.remarks, *other.remarks])
        self.warnings[:] = dict.fromkeys([*self.warnings, *other.warnings])
