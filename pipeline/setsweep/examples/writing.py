"""Write an example's inputs and config."""

from importlib import resources
from pathlib import Path

from setsweep.common.folder import explained_write_errors
from setsweep.errors import InputError

_INTRODUCTIONS = {
    "leukemia": ("Real data: 79 leukemia samples and 5,030 GO terms. SOURCE.md credits them."),
    "lineage": "Real data: 33 T-cell and 95 B-cell leukemias. SOURCE.md credits them.",
    "fmri": "Simulated data: six made-up subjects. planted.tsv lists the true regions.",
    "rnaseq": "Simulated data: made-up counts of six samples. planted.tsv lists the true sets.",
}


def write_example(name: str, folder: Path) -> tuple[Path, str]:
    """The config's path, and a sentence on what the data are. No file is overwritten."""
    files = _shipped(name)
    if name == "fmri":
        from setsweep.examples import simulated_brain

        files |= simulated_brain.simulated_files()
    if name == "rnaseq":
        from setsweep.examples import simulated_counts

        sets = {file: text for file, text in _shipped("leukemia").items() if ".gmt" in file}
        files |= sets | simulated_counts.simulated_files(sets.values())
    with explained_write_errors(str(folder)):
        for file, content in files.items():
            if (folder / file).exists() and (folder / file).read_bytes() != content:
                raise InputError(
                    f"{folder / file} exists, and is not the example's. Choose another folder "
                    "with --out; to run an edited example, use: setsweep run "
                    f"{folder / 'config.toml'}"
                )
        for file, content in files.items():
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            (folder / file).write_bytes(content)
    return folder / "config.toml", _INTRODUCTIONS[name]


def _shipped(name: str) -> dict[str, bytes]:
    files = (resources.files("setsweep.examples") / name).iterdir()
    return {file.name: file.read_bytes() for file in sorted(files, key=str) if file.is_file()}
