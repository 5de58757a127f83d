"""Imports run one way: a room may use only those listed before it."""

import ast
import tomllib

import pytest

from support.needs import ROOT

LAYERS = {
    "tasks/setsweep_tasks": [
        "__init__ arrays streams remembering",
        "sets spreading",
        "outcome kernels counts intensities",
        "nulls design",
        "features",
        "engines",
        "methods",
        "registry",
        "choice",
        "simulation",
    ],
    "pipeline/setsweep": [
        "errors",
        "common",
        "readers examples",
        "named config",
        "store",
        "design",
        "plan",
        "execution results",
        "report",
        "sweeping",
        "validation",
        "api stats plots",
        "__init__",
        "cli",
        "__main__",
    ],
}
NOT_IN_TASKS = {"setsweep", "dask", "distributed", "zarr", "pandas"}


def imports(file, root):
    """Every module that is named, inside functions too."""
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = (
                file.relative_to(root.parent).parents[node.level - 1].parts if node.level else ()
            )
            base = ".".join([*above, *filter(None, [node.module])])
            yield from (f"{base}.{alias.name}" for alias in node.names)


def breaches(root, layers):
    levels = {room: level for level, rooms in enumerate(layers) for room in rooms.split()}
    for file in sorted(root.rglob("*.py")):
        room = file.relative_to(root).parts[0].removesuffix(".py")
        assert room in levels, f"give {room} a place among the layers"
        for package, other, *_ in (f"{name}.".split(".") for name in imports(file, root)):
            other = other if other in levels else "__init__"
            if package == root.name and other != room and levels[other] >= levels[room]:
                yield f"{file.relative_to(root)} imports {other}"


@pytest.mark.parametrize("package", LAYERS)
def test_no_import_runs_against_the_layers(package):
    assert list(breaches(ROOT / package, LAYERS[package])) == []


@pytest.mark.parametrize(
    "line", ["import app.high", "from app import high", "def f():\n from .high import x"]
)
def test_such_an_import_would_be_seen(tmp_path, line):
    (tmp_path / "app").mkdir()
    (tmp_path / "app" / "low.py").write_text(line)
    assert list(breaches(tmp_path / "app", ["low", "high"])) == ["low.py imports high"]


def test_tasks_know_only_arrays():
    root = ROOT / "tasks" / "setsweep_tasks"
    used = {name.partition(".")[0] for file in root.rglob("*.py") for name in imports(file, root)}
    assert "numpy" in used
    assert not used & NOT_IN_TASKS


def test_a_library_whose_private_names_are_used_has_an_upper_bound():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needed = [*project["dependencies"], *project["optional-dependencies"]["cluster"]]
    bounded = {line.partition(">")[0] for line in needed if "<" in line}
    assert {"numba", "dask-jobqueue"} <= bounded
    sources = [*(ROOT / "pipeline").rglob("*.py"), *(ROOT / "tasks").rglob("*.py")]
    assert not [file for file in sources if "statsmodels.stats" in file.read_text("utf-8")]
