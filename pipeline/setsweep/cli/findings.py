"""What the terminal shows of an audit and of a simulation."""

import pandas as pd

from setsweep.cli.summary import nearby
from setsweep.cli.terminal import say, show_table
from setsweep.common.notes import Notes
from setsweep.config.settings import Settings
from setsweep.results.correction import NAMES
from setsweep.validation.audit import LEVELS
from setsweep.validation.scenarios import FACTORS, Simulation

_VERDICTS = {
    "holds": "holds its level on these data.",
    "unclear": "may be liberal on these data; more --shuffles would tell.",
    "liberal": "does not hold its level on these data.",
}
_AUDIT_FILES = {"Table": "audit.tsv", "Answers": "audit-answers.tsv", "QQ plot": "audit.png"}
_REMEDY = " Use omnibus, or --null permutation."


def print_audit(
    tests: pd.DataFrame, answers: pd.DataFrame, settings: Settings, notes: Notes
) -> None:
    table = pd.concat([tests, answers.rename(columns={"answer": "test"})])
    first = table.iloc[0]
    say(
        f"\nWith the labels shuffled {first['shuffles']:,} times, nothing is true. "
        f"{NAMES[settings.correction]} at {settings.alpha:g} should then make a discovery in at "
        f"most {100 * first['allowed']:g}% of shuffles, and small p-values should be at most 1 "
        "times as frequent as their level.\n"
    )
    header = ["Test", "With a discovery", "95% interval", *(f"p<{name}" for name in LEVELS)]
    rows = [
        [row["test"], f"{row['with_discovery']:.1%}", f"{row['low']:.1%} to {row['high']:.1%}"]
        + [_ratio(row[f"ratio_{name}"]) for name in LEVELS]
        for _, row in table.iterrows()
    ]
    show_table(header, rows, header[1:])
    say()
    for test, verdict in zip(table["test"], table["verdict"], strict=True):
        has_remedy = verdict == "liberal" and test in set(tests["test"])
        name = f"{test}, with --calibrate," if settings.calibrate and test == "enriched" else test
        say(f"{name} {_VERDICTS[verdict]}" + _REMEDY * has_remedy)
    for text in notes.warnings:
        say(f"Warning: {text}")
    for label, file in _AUDIT_FILES.items():
        say(f"{label:10}{nearby(settings.out, file)}")


def _ratio(ratio: float) -> str:
    return "" if pd.isna(ratio) else f"{ratio:.{int(ratio < 10)}f}x"


def print_simulation(table: pd.DataFrame, scores: pd.DataFrame, settings: Simulation) -> None:
    for name, rows in table.groupby("scenario", sort=False):
        varying = [factor for factor in FACTORS if rows[factor].nunique() > 1] or FACTORS[:1]
        tests = list(rows["test"].unique())
        lines = [
            [*key, *(_cell(row) for _, row in cells.iterrows())]
            for key, cells in rows.groupby(varying, sort=False)
        ]
        say(
            f"\n{name}: rejections at {settings.alpha:g}, with standard errors up to "
            f"{rows['error'].max():.3f}\n"
        )
        show_table([*varying, *tests], lines, tests)
    if len(scores):
        lines = [
            [s.scenario, s.samples, s.test, f"{s.mean_power:.3f}", f"{s.min_min:.2f}"]
            for s in scores.itertuples()
        ]
        say()
        show_table(
            ["Scenario", "Samples", "Test", "Mean power", "Min-min"],
            lines,
            ["Mean power", "Min-min"],
        )
    say(
        "\n(published), marked * if over 3 standard errors away; [asymptotic formula]; n/a: the "
        "test does not apply."
    )
    for label, file in (("Table", "simulation.tsv"), ("Plot", "simulation.png")):
        say(f"{label:10}{nearby(settings.out, file)}")


def _cell(row: pd.Series) -> str:
    if not row["runs"]:
        return "n/a"
    if pd.notna(row["published"]):
        return f"{row['rate']:.3f} ({row['published']:.3f}){'*' if abs(row['z']) > 3 else ''}"
    has_formula = pd.notna(row["asymptotic"]) and row["signal"] != "none"
    return f"{row['rate']:.3f}" + (f" [{row['asymptotic']:.2f}]" if has_formula else "")
