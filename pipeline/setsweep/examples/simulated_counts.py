"""A simulated RNA-seq study over real gene sets, a few of which respond."""

import gzip
from collections.abc import Iterable

import numpy as np

_SAMPLES = [f"{group}_{number}" for group in ("control", "treated") for number in (1, 2, 3)]
_DEPTHS = np.array([4, 12, 7, 3, 9, 6]) * 1e6
_DIRECTIONS = {"up": 1, "down": -1}
_PLANTED = ("up", "up", "down", "down")
_PLANTED_SIZES = range(100, 151)
_RESPONDING_SHARE, _STRAY_SHARE = 0.8, 0.02
_LOG2_CHANGES = (1.0, 2.0)


def simulated_files(collections: Iterable[bytes]) -> dict[str, bytes]:
    """`collections` are gzipped GMT files."""
    generator = np.random.default_rng(0)
    sets = [
        line.split("\t")
        for packed in collections
        for line in gzip.decompress(packed).decode().splitlines()
    ]
    genes = sorted({gene for _, _, *members in sets for gene in members})
    signs = generator.choice([-1, 1], len(genes)) * (generator.random(len(genes)) < _STRAY_SHARE)
    candidates = [cells for cells in sets if len(cells[2:]) in _PLANTED_SIZES]
    planted = [["set", "name", "direction"]]
    chosen = generator.choice(len(candidates), len(_PLANTED), replace=False)
    for place, direction in zip(chosen, _PLANTED, strict=True):
        key, name, *members = candidates[place]
        responds = np.isin(genes, members) & (generator.random(len(genes)) < _RESPONDING_SHARE)
        signs[responds] = _DIRECTIONS[direction]
        planted.append([key, name, direction])
    groups = [name.partition("_")[0] for name in _SAMPLES]
    changes = np.outer(
        signs * generator.uniform(*_LOG2_CHANGES, len(genes)), np.array(groups) == "treated"
    )
    rates = generator.lognormal(0, 1.8, (len(genes), 1)) * 2**changes
    dispersions = generator.lognormal(np.log(0.03), 0.6, (len(genes), 1))
    rates *= generator.gamma(1 / dispersions, dispersions, rates.shape)
    counts = generator.poisson(rates / rates.sum(axis=0) * _DEPTHS).astype(str).tolist()
    tables = {
        "simulated_counts.tsv": [
            ["gene", *_SAMPLES],
            *([gene, *row] for gene, row in zip(genes, counts, strict=True)),
        ],
        "samples.tsv": [["sample", "group"], *map(list, zip(_SAMPLES, groups, strict=True))],
        "planted.tsv": planted,
    }
    return {
        name: "".join("\t".join(row) + "\n" for row in rows).encode()
        for name, rows in tables.items()
    }
