"""A small single-cell study: six donors in two groups, with two cell types."""

import gzip
import io

import anndata
import numpy as np
import pandas as pd
from scipy import io as scipy_io
from scipy import sparse

GENES = [f"G{number}" for number in range(120)]
SETS = {"hit": GENES[:12], "dull": GENES[12:60], "only_t": GENES[100:]}


def cells(each=15):
    """`hit` is higher in the T cells of group a, and B cells do not express `only_t`."""
    generator = np.random.default_rng(0)
    donors = generator.permutation(np.repeat(np.arange(12), each))
    obs = pd.DataFrame(
        {
            "sample": [f"d{number // 2}" for number in donors],
            "group": np.where(donors < 6, "a", "b"),
            "type": np.where(donors % 2, "T", "B"),
            "age": 30 + (donors // 2) ** 2 % 7,
            "quality": generator.random(len(donors)).round(3),
        },
        [f"C{number:03}-1" for number in range(len(donors))],
    )
    rates = generator.lognormal(0.3, 0.7, len(GENES)) * generator.gamma(30, 1 / 30, (12, 120))
    rates[1:6:2, :12] *= 4
    rates[::2, 100:] = 0
    counts = generator.poisson(rates[donors]).astype(np.float32)
    return anndata.AnnData(sparse.csr_matrix(counts), obs, pd.DataFrame(index=GENES))


def sums_of(data, *keys):
    """Genes by sums."""
    names = data.obs[list(keys)].astype(str).agg("/".join, axis=1)
    return data.to_df().astype(float).groupby(names).sum().T


def write_tenx(data, folder, version=3):
    """Version 3 is gzipped, and has an antibody among its features."""
    values, features = data.X.T.astype(int), [f"ENS{gene}\t{gene}" for gene in data.var_names]
    if version == 3:
        values = sparse.vstack([np.full((1, data.n_obs), 500), values])
        features = ["CD3\tCD3\tAntibody Capture", *(f"{f}\tGene Expression" for f in features)]
    matrix = io.BytesIO()
    scipy_io.mmwrite(matrix, sparse.coo_matrix(values))
    files = {
        "matrix.mtx": matrix.getvalue(),
        "features.tsv" if version == 3 else "genes.tsv": "\n".join([*features, ""]).encode(),
        "barcodes.tsv": "\n".join([*data.obs_names, ""]).encode(),
    }
    folder.mkdir()
    for name, content in files.items():
        if version == 3:
            (folder / f"{name}.gz").write_bytes(gzip.compress(content))
        else:
            (folder / name).write_bytes(content)
