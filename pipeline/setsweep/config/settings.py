"""Every setting of a run. Each is a config key, a flag, and a keyword of `setsweep.sweep`."""

import codecs
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from setsweep.config.cluster import Cluster
from setsweep.config.fields import (
    Amount,
    Location,
    Locations,
    OneOrMore,
    OneOrMorePairs,
    OneOrSeveral,
    Table,
    Text,
    Texts,
    setting,
)

DEFAULT_BUDGET = 100_000


def _known_encoding(name: str) -> str:
    try:
        b"0000".decode(name, "ignore")
    except LookupError:
        raise ValueError("name a text encoding, such as cp1252, mac-roman or shift-jis") from None
    return codecs.lookup(name).name


def _count_or_auto(value: object) -> object:
    if value == "auto":
        return value
    if not str(value).isdecimal():
        raise ValueError("give a whole number, or auto")
    return int(str(value))


class Reading(Table):
    """Settings that decide what goes into the store."""

    data: Location | None = setting(
        None, "FILE", "the matrix, a folder of counts or of cells, an image, or a store"
    )
    ranks: Locations = setting((), "FILE", "in place of data: a .rnk, or a table such as DESeq2's")
    rank_column: Texts = setting((), "COLUMN", "its column to rank by; by default the best one")
    samples: Location | None = setting(None, "FILE", "the sample table, or a CLS file")
    sample_column: Text | None = setting(None, "COLUMN", "its column of the samples' ids")
    id_column: Text | None = setting(None, "COLUMN", "the matrix's column of the features' ids")
    missing: Annotated[float | Text, Field(union_mode="left_to_right")] | None = setting(
        None, "VALUE", "this value, such as 0, means not measured"
    )
    chip: Location | None = setting(None, "FILE", "a table that maps probes or ids to genes")
    chip_columns: tuple[Text, Text] | None = setting(
        None, "FROM TO", "its columns of the data's ids and of the genes"
    )
    collapse: Literal["max-mean", "mean", "sum"] = setting(
        "max-mean", "RULE", "how rows of one gene become one; max-mean keeps the highest row"
    )
    transform: Literal["log2", "logcpm", "counts", "intensities"] | None = setting(
        None, "NAME", "counts for reads; intensities for proteins; log2 or logcpm: that step only"
    )
    incomplete: Literal["drop", "fill"] | None = setting(
        None, "WHAT", "for features with missing values; by default drop, but fill intensities"
    )
    normalise: Literal["median", "none"] | None = setting(
        None, "HOW", "put the samples' logs on one scale; by default only intensities are"
    )
    sum_by: Texts = setting((), "COLUMN", "sum cells or lanes into a sample for each of its levels")
    cells: Location | None = setting(None, "FILE", "a table of the cells, such as their types")
    within: Text | None = setting(None, "COLUMN", "sweep each level on its own, such as cell types")
    min_cells: int | None = setting(
        None, "N", "leave out sums of fewer cells; by default 10, and none of lanes", ge=1
    )
    layer: Text | None = setting(None, "NAME", "which values: a layer, raw, a sheet or a column")
    feature_ids: Location | None = setting(None, "FILE", "for a plain zarr array: one id a line")
    sample_ids: Location | None = setting(None, "FILE", "likewise, for its samples")
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = setting(
        None, "NAME", "the code page of text files that are not UTF-8 or UTF-16"
    )
    decimal: Literal["point", "comma"] | None = setting(
        None, "MARK", "the decimal mark, where the numbers leave it open"
    )
    atlas: Locations = setting((), "FILE", "a label image or surface, or several binary masks")
    labels: Location | None = setting(None, "FILE", "the atlas's table of index and name")
    mask: Location | None = setting(None, "FILE", "a brain mask; voxels outside it are left out")

    @property
    def fills(self) -> bool:
        return self.incomplete == "fill" if self.incomplete else self.transform == "intensities"

    @property
    def aligns(self) -> bool:
        return self.normalise == "median" if self.normalise else self.transform == "intensities"

    @model_validator(mode="after")
    def _all_are_used(self) -> Self:
        for key in ("min_cells", "cells"):
            if getattr(self, key) and not self.sum_by:
                raise ValueError(f"{key} has no effect without sum_by; set that too")
        if (self.fills or self.aligns) and (self.sum_by or self.transform in ("counts", "logcpm")):
            raise ValueError(
                "filling and median normalisation are for intensities, and not for counts; use "
                "transform = counts alone"
            )
        if self.chip_columns and not self.chip:
            raise ValueError("chip_columns has no effect without chip; set that too")
        return self


class Execution(Table):
    """Settings that decide where the work runs. None of them changes a result."""

    threads: int | None = setting(None, "N", "threads in this process; by default all cores", ge=1)
    workers: int | None = setting(None, "N", "start a local distributed cluster instead", ge=1)
    scheduler: str | None = setting(None, "ADDRESS", "use a running Dask scheduler instead")
    tls_ca: Location | None = setting(None, "FILE", "the authority's certificate, for a scheduler")
    tls_cert: Location | None = setting(None, "FILE", "this client's certificate")
    tls_key: Location | None = setting(None, "FILE", "its key, unless the certificate holds it")
    memory: Amount | None = setting(None, "SIZE", "memory of each thread or local worker: 2GB")
    wait: float = setting(1800, "SECONDS", "how long to go on without any worker", gt=0)
    cluster: Cluster | None = Field(None, description="start workers as batch jobs")

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        places = [key for key in PLACES if getattr(self, key)]
        if len(places) > 1:
            raise ValueError(f"{' and '.join(places)} each say where to run; keep one")
        if (self.tls_ca or self.tls_cert or self.tls_key) and not (
            self.scheduler and self.tls_ca and self.tls_cert
        ):
            raise ValueError("TLS needs scheduler, tls_ca and tls_cert together")
        if self.memory and self.cluster:
            raise ValueError("on a cluster, set memory in the [cluster] table")
        return self


PLACES = ("threads", "workers", "scheduler", "cluster")


class Testing(Table):
    """Settings that sweeps and simulations share."""

    test: Texts = setting(
        ("omnibus",), "NAME[:key=value,...]", "see `setsweep tests`", min_length=1
    )
    null: Literal["analytic", "permutation"] = setting(
        "analytic", "KIND", "each test's own p-value, or one from relabelling"
    )
    permutations: int = setting(
        DEFAULT_BUDGET, "N", "the most relabellings for a set, with that null", ge=19, le=10**8
    )
    alpha: float = setting(0.05, "LEVEL", "the level of significance", gt=0, lt=1)
    seed: int = setting(0, "N", "seed of every random draw", ge=0)
    out: Location = setting(
        "results", "DIR|URL", "the folder for the results", validate_default=True
    )

    @property
    def budget(self) -> int:
        return self.permutations if self.null == "permutation" else 0

    @model_validator(mode="after")
    def _budget_is_used(self) -> Self:
        if self.permutations != DEFAULT_BUDGET and not self.budget:
            raise ValueError("permutations has no effect without null = permutation; set that too")
        return self


# The keys that each one cannot go with, and what to do about it.
_EXCLUSIVE = {
    "design": (
        ("group", "outcome", "one_sample", "pair"),
        "put the columns in the formula, and name that of any pairs as subject",
    ),
    "outcome": (
        ("group", "contrast", "reference", "one_sample", "pair"),
        "name the groups as a covariate, and any pairs as subject",
    ),
    "survival": (
        (
            "group",
            "contrast",
            "reference",
            "outcome",
            "design",
            "one_sample",
            "pair",
            "subject",
            "difference",
        ),
        "give each patient one sample, and name what to adjust for as covariate or strata",
    ),
    "reference": (("contrast", "one_sample"), "keep one of them"),
    "subject": (("pair", "strata"), "subject alone allows for all that a subject's samples share"),
}


class Design(Table):
    """Settings that decide what is compared with what."""

    sets: Locations = setting(
        (), "FILE|NAME", "a name such as go:human; or GMT, a table, JSON, or OBO with GAF"
    )
    set_columns: tuple[Text, Text] | None = setting(
        None, "SET MEMBER", "in a table of sets, the columns to use"
    )
    weights: Text | None = setting(
        None, "COLUMN|none", "its column of members' signs or weights; by default a signed one"
    )
    join_up_down: bool = setting(False, "", "make one signed set of NAME_UP and NAME_DN")
    evidence: Texts = setting((), "CODE", "keep only GO annotations with these evidence codes")
    exclude_evidence: Texts = setting((), "CODE", "drop GO annotations with these, such as IEA")
    min_size: int = setting(5, "N", "skip sets with fewer usable features", ge=1)
    max_size: int | None = setting(None, "N", "skip sets with more", ge=1)
    group: Text = setting("group", "COLUMN", "the sample table's column of groups")
    contrast: Annotated[tuple[tuple[Text, Text], ...], OneOrMorePairs] = setting(
        (), "A B", "A minus B, each a group or like '(A+B)/2'; by default every pair"
    )
    reference: Text | None = setting(None, "LEVEL", "compare each other group with this one")
    outcome: OneOrSeveral | None = setting(
        None, "COLUMN", "test for association with this numeric column, or each like 'score_*'"
    )
    survival: tuple[Text, Text] | None = setting(
        None, "TIME EVENT", "test for association with the hazard; EVENT=LEVEL names the event"
    )
    design: Text | None = setting(None, "FORMULA", "a linear model: '~ genotype * drug + batch'")
    term: Texts = setting((), "TERM", "a term of that model to test, such as genotype:drug")
    subject: Text | None = setting(
        None, "COLUMN", "samples that share its value are not independent"
    )
    one_sample: bool = setting(False, "", "test the mean of all samples against zero")
    pair: Text | None = setting(None, "COLUMN", "the column that pairs samples")
    covariate: Texts = setting((), "COLUMN", "adjust for it; COLUMN:factor if numbers are levels")
    surrogates: Annotated[int | Literal["auto"], BeforeValidator(_count_or_auto)] = setting(
        0, "N|auto", "adjust for this many surrogate variables"
    )
    moderate: bool = setting(False, "", "borrow variance across features, for few samples")
    strata: Text | None = setting(
        None, "COLUMN", "relabel only within its levels; for survival, a baseline each"
    )
    difference: Annotated[float | Location, Field(union_mode="left_to_right")] = setting(
        0.0, "NUMBER|FILE", "the difference under the null, or a table of one for each feature"
    )
    correction: Literal["by", "bonferroni", "bh", "holm"] = setting(
        "by", "NAME", "the correction for the number of sets"
    )
    family: Literal["test", "collection"] = setting(
        "test", "SCOPE", "correct all of a test's rows together, or each collection's"
    )
    calibrate: bool = setting(
        False, "", "correct enrichment against a null from the residuals, which finds more"
    )

    @property
    def outcomes(self) -> tuple[str, ...]:
        return (self.outcome,) if isinstance(self.outcome, str) else self.outcome or ()

    @property
    def is_model(self) -> bool:
        """Whether the contrasts are terms of a linear model, and not plain groups."""
        return bool(self.outcome or self.survival or self.design or self.subject)

    @model_validator(mode="after")
    def _one_question(self) -> Self:
        for key, (others, fix) in _EXCLUSIVE.items():
            for other in others if getattr(self, key) else ():
                if getattr(self, other) != type(self).model_fields[other].default:
                    raise ValueError(f"{key} cannot go with {other}; {fix}")
        if self.term and not self.design:
            raise ValueError("term names a term of the design; set that too")
        return self

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.max_size is not None and self.max_size < self.min_size:
            raise ValueError(f"max_size {self.max_size} is below min_size {self.min_size}")
        if self.one_sample and (self.pair or self.contrast):
            raise ValueError("one_sample compares no groups; drop it, or drop pair and contrast")
        is_adjusted = (self.covariate or self.surrogates) and not self.is_model
        if self.strata and (self.one_sample or self.pair or is_adjusted):
            raise ValueError(
                "strata is for two groups without pairs, covariates or surrogates; "
                "name that column as a covariate instead"
            )
        return self


class Saving(Table):
    """Settings that decide what else is written."""

    store: Location | None = setting(None, "PATH|URL", "where the store goes; by default in out")
    rows: Literal["all", "significant"] = setting(
        "all", "WHICH", "the rows of results.tsv: all, or those that differ or are enriched"
    )
    export: Annotated[
        tuple[Literal["parquet", "xlsx", "zarr", "features", "scores"], ...], OneOrMore
    ] = setting(
        (),
        "FORMAT",
        "also write the results in this format, each feature's own test, or scores by sample",
    )


class Settings(Execution, Saving, Testing, Design, Reading):
    """The settings of `run`, `submit`, `audit` and `ingest`."""
