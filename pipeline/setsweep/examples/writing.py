"""Write an example's inputs and config."""

from importlib import resources
from pathlib import Path

from setsweep.common.folder import explained_write_errors
from setsweep.errors import InputError

_INTRODUCTIONS = {
    "leukemia": ("Real data: 79 leukemia samples and 5,030 GO terms. SOURCE.md credits them."),
    "fmri": "Simulated data: six made-up subjects. planted.tsv lists the true regions.",
}


def write_example(name: str, folder: Path) -> tuple[Path, str]:
    """The config's path, and a sentence on what the data are. No file is overwritten."""
    shipped = resources.files("setsweep.examples") / name
    files = {file.name: file.read_bytes() for file in shipped.iterdir() if file.is_file()}
    if name == "fmri":
        from setsweep.examples.simulated_brain import simulated_files

        files |= simulated_files()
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
