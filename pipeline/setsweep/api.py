"""`setsweep.sweep`."""

import sys
import tempfile
import warnings
from collections.abc import Mapping
from contextlib import ExitStack
from os import PathLike, fspath
from typing import Any

import numpy as np
import pandas as pd

from setsweep.common.progress import Progress
from setsweep.config.loading import load
from setsweep.config.settings import PLACES, Settings
from setsweep.errors import InputError, SweepWarning
from setsweep.readers.images.volumes import is_image
from setsweep.readers.samples.table import SampleTable
from setsweep.readers.text.ids import texts
from setsweep.report.words import meaning_of_up
from setsweep.sweeping.run import run_sweep


def sweep(data: Any = None, groups: Any = None, sets: Any = None, **settings: Any) -> pd.DataFrame:
    """Test each set for a difference, or any term of a design, and correct for their number.

    Parameters
    ----------
    data
        A DataFrame with ids on both axes, either way round; an AnnData; an array of features by
        samples, whose features are named by position; a 4D nibabel image or a list of 3D ones; or
        the path of anything that ``--data`` reads. None if `groups` has a column of image paths,
        or with ``ranks``.
    groups
        Each sample's group, as a Series or mapping by sample id; a sample table, as a DataFrame
        indexed by id or as a path; or the name of a column that came with the data, such as one of
        an AnnData's ``obs``. A plain list will do only for arrays and images, which have no ids.
    sets
        A name such as ``"go:human"``; a mapping from each set's id to its members, or to a mapping
        of those to their weights; a DataFrame with a column of each; or one or more paths. None
        makes all features one set. For images, give ``atlas`` instead.
    **settings
        Any config key, such as ``test="cq"``, ``contrast=("A", "B")``, ``covariate=["age"]``,
        ``sum_by="donor"`` or ``workers=4``. ``atlas`` and ``mask`` may be images, ``labels`` and
        ``difference`` mappings, and ``ranks`` a Series or DataFrame. With ``out``, a run folder is
        written as by the command line.

    Returns
    -------
    DataFrame
        The rows of results.tsv, best first. ``attrs["skipped"]`` lists the rows of skipped.tsv.

    The work runs on the current Dask client, if there is one and no setting says otherwise. Bad
    input raises `InputError`; what the command line would warn of is a `SweepWarning`.
    """
    if "samples" in settings:
        raise InputError("In Python, the sample table is the argument `groups`.")
    keys = {key: value for key, value in settings.items() if value is not None}
    objects = _take_objects(keys, data, sets)
    if _is_path(groups) and not _names_a_column(groups, data):
        keys["samples"] = groups
    elif isinstance(groups, str):
        keys["group"] = groups
    elif groups is not None:
        objects["samples"] = _sample_table(
            groups, keys.get("group", "group"), keys.get("sample_column"), data
        )
    is_kept = "out" in keys
    with ExitStack() as stack:
        if not is_kept:
            if keys.get("export") or keys.get("cluster"):
                raise InputError("export and cluster need a folder for their files. Give out.")
            keys["out"] = stack.enter_context(tempfile.TemporaryDirectory(prefix="setsweep-"))
        client = None if any(key in keys for key in PLACES) else _current_client()
        run = run_sweep(load(Settings, None, keys), objects, Progress(), client, is_kept)
        table, skipped = run.tables()
    for text in run.record["warnings"]:
        warnings.warn(text, SweepWarning, stacklevel=2)
    table.attrs = {
        "skipped": _Shared(skipped.to_dict("records")),
        "directions": {each["name"]: meaning_of_up(each) for each in run.record["contrasts"]},
        "remarks": run.record["remarks"],
    }
    return table


class _Shared(list[Any]):
    """pandas copies `attrs` deeply at every operation, which a long list would make slow."""

    def __deepcopy__(self, _memo: object) -> "_Shared":
        return self


def _is_path(value: Any) -> bool:
    return isinstance(value, str | PathLike)


def _names_a_column(groups: Any, data: Any) -> bool:
    if not isinstance(groups, str):
        return False
    return groups in getattr(data, "obs", ()) or not any(mark in groups for mark in "./\\")


def _take_objects(keys: dict[str, Any], data: Any, sets: Any) -> dict[str, Any]:
    """Move what is not a path out of the settings."""
    objects: dict[str, Any] = {}
    if data is not None:
        (keys if _is_path(data) else objects)["data"] = data
    if isinstance(data, list | tuple) and is_image(data):
        objects["data"] = [fspath(image) if _is_path(image) else image for image in data]
    if isinstance(sets, pd.DataFrame):
        objects["sets"] = sets
    elif sets is not None:
        is_mapping = isinstance(sets, Mapping | pd.Series)
        (objects if is_mapping else keys)["sets"] = dict(sets.items()) if is_mapping else sets
    if isinstance(sets, Mapping) and not sets:
        raise InputError("sets is empty. Give some, or None to test all features as one set.")
    atlases = keys.get("atlas", ())
    atlases = atlases if isinstance(atlases, list | tuple) else [atlases]
    if not all(map(_is_path, atlases)):
        del keys["atlas"]
        objects["atlas"] = [fspath(atlas) if _is_path(atlas) else atlas for atlas in atlases]
    ranks = keys.get("ranks", ())
    if not all(map(_is_path, ranks if isinstance(ranks, list | tuple) else [ranks])):
        objects["ranks"] = keys.pop("ranks")
    for key in ("mask", "labels"):
        if key in keys and not _is_path(keys[key]):
            objects[key] = keys.pop(key)
    if hasattr(keys.get("difference"), "items"):
        pairs = dict(keys.pop("difference").items())
        objects["difference"] = dict(zip(texts(pairs), map(float, pairs.values()), strict=True))
    return objects


def _sample_table(groups: Any, group: str, sample_column: str | None, data: Any) -> SampleTable:
    has_ids = _is_path(data) or isinstance(data, pd.DataFrame) or hasattr(data, "obs_names")
    has_ids = has_ids and not is_image(fspath(data) if _is_path(data) else data)
    if isinstance(groups, Mapping):
        groups = pd.Series(dict(groups), dtype=object)
    elif not isinstance(groups, pd.Series | pd.DataFrame):
        if has_ids or np.ndim(groups) != 1:
            raise InputError(
                "Samples are matched by id, never by position, so groups must be a Series or "
                "mapping by sample id, such as pd.Series(labels, index=data.columns). A plain "
                "list of labels will do only for arrays and images."
            )
        groups = pd.Series(list(groups), dtype=object)
    frame = groups.to_frame(group) if isinstance(groups, pd.Series) else groups
    columns = {str(name): texts(column) for name, column in frame.items()}
    if not columns or not len(frame):
        raise InputError("groups is empty. Give each sample's group.")
    table = SampleTable("groups", None, columns)
    if not has_ids:
        return table
    is_unindexed = (
        isinstance(groups, pd.DataFrame)
        and frame.index.name is None
        and frame.index.dtype.kind == "i"
    )
    first = table.find("sample") or next(iter(columns))
    if sample_column is not None and frame.index.name == sample_column:
        columns.setdefault(sample_column, texts(frame.index))
    return SampleTable(
        "groups", columns[first] if is_unindexed and first != group else texts(frame.index), columns
    )


def _current_client() -> Any:
    if "distributed" not in sys.modules:
        return None
    try:
        return sys.modules["distributed"].get_client()
    except ValueError:
        return None
