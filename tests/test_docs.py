"""The manual agrees with the code. .ci/run also runs its examples."""

import re
import runpy
import shlex

import numpy as np
import pytest

from setsweep.results.columns import ANSWER_COLUMNS, COLUMNS, SKIPPED_COLUMNS
from support.needs import ROOT
from support.studies import Study, succeeds

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_generated_pages_are_current():
    for name, text in runpy.run_path(ROOT / "docs" / "generate.py")["pages"]().items():
        assert (ROOT / "docs" / name).read_text("utf-8") == text, "run: make docs"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def test_the_readme_lists_every_page():
    assert all(f"docs/{page.name}" in PAGES[0].read_text("utf-8") for page in PAGES[1:])


def test_each_picture_is_small_and_shown_and_can_be_remade():
    pictures = list((ROOT / "docs" / "pictures").iterdir())
    remade = runpy.run_path(ROOT / "docs" / "pictures.py")["SHOWN"]
    assert {picture.stem for picture in pictures} == set(remade)
    for picture in pictures:
        guide = (ROOT / "docs" / f"{picture.stem}.md").read_text("utf-8")
        assert f"(pictures/{picture.name})" in guide
        assert picture.stat().st_size < 100_000


def test_every_column_is_described():
    described = (ROOT / "docs" / "outputs.md").read_text("utf-8")
    assert all(f"`{column}`" in described for column in COLUMNS + ANSWER_COLUMNS + SKIPPED_COLUMNS)


def questions():
    rows = re.findall(r"^\| .*\? \| `(--.*)` \|$", (ROOT / "docs" / "designs.md").read_text(), re.M)
    assert len(rows) > 10
    return rows


@pytest.mark.parametrize("flags", questions())
def test_each_question_of_the_manual_can_be_asked(tmp_path, flags):
    study, generator = Study(tmp_path, genes=120, sizes=(12, 12)), np.random.default_rng(0)
    donors = np.tile(np.arange(12), 2)
    study.samples = study.samples.assign(
        group=np.repeat(["treated", "control"], 12),
        donor=donors,
        genotype=np.where(donors % 2, "ko", "wt"),
        tissue=np.where(donors < 6, "gut", "skin"),
        week=np.r_[np.zeros(12), 1 + donors[12:] // 6],
        months=generator.permutation(24),
        dead=np.arange(24) % 3 > 0,
        age=generator.uniform(20, 70, 24),
        batch=generator.permutation(["x", "y"] * 12),
        drug=generator.permutation(["vehicle", "one", "two"] * 8),
    )
    study.write()
    assert study.run(*shlex.split(flags))["p_value"].between(0, 1).all()


def test_the_readme_starts_with_what_its_example_gives():
    succeeds("example", "lineage")
    shown = " ".join(succeeds("show", "lineage", "MHC class II protein complex").out.split())
    lines = re.findall(r"^(\w[\w ]+\?) +(.*?)  ", PAGES[0].read_text("utf-8"), re.MULTILINE)
    assert len(lines) == 3
    assert all(f"{question} {answer}" in shown for question, answer in lines)
