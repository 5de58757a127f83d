"""A small screen."""

import numpy as np
import pandas as pd

from support.studies import Study

FLAGS = ("--reference", "ref", "--moderate")


def screen(folder, groups=40, genes=2000):
    """Groups of 3 against 4 of `ref`. `hit` is up in every tenth, and most in g010; `low` is down
    in g003. `tiny` is too small to test, and `twin` has the members of `hit`."""
    study, generator = Study(folder), np.random.default_rng(1)
    labels = ["ref"] * 4 + [f"g{n:03}" for n in range(groups) for _ in range(3)]
    ids, names = [f"s{n:04}" for n in range(len(labels))], [f"G{n}" for n in range(genes)]
    values = generator.normal(6, 1, (genes, len(ids)))
    size = max(genes // 25, 20)
    hit, low = slice(size), slice(2 * size, 3 * size)
    for group in range(0, groups, 10):
        values[hit, 4 + 3 * group : 7 + 3 * group] += 6 if group == 10 else 4
    values[low, 13:16] -= 4
    study.matrix = pd.DataFrame(values.round(4), pd.Index(names, name="gene"), ids)
    study.samples = pd.DataFrame({"group": labels}, pd.Index(ids, name="sample"))
    study.sets = {"hit": names[hit], "twin": names[hit], "low": names[low], "tiny": names[:2]}
    study.sets |= {f"S{n}": list(generator.choice(names[15:], 12, False)) for n in range(12)}
    study.write()
    return study
