"""decoupler's ULM on each gene's t, from text files: ulm.py DATA_DIR REFERENCE OUT_FILE."""

import gzip
import sys
from pathlib import Path

import decoupler
import pandas as pd
from scipy import stats

folder, reference, out = Path(sys.argv[1]), *sys.argv[2:]
values = pd.read_csv(next(folder.glob("expression.tsv*")), sep="\t", index_col=0)
groups = pd.read_csv(folder / "samples.tsv", sep="\t", index_col=0)["group"]
by_group = {name: values[samples] for name, samples in groups.groupby(groups).groups.items()}
control = by_group.pop(reference)
t = {name: stats.ttest_ind(own, control, axis=1).statistic for name, own in by_group.items()}
lines = (
    line
    for file in folder.glob("*.gmt.gz")
    for line in gzip.decompress(file.read_bytes()).decode().splitlines()
)
members = pd.Series({key: genes for key, _, *genes in (line.split("\t") for line in lines)})
network = members.explode().rename_axis("source").rename("target").reset_index()
scores, adjusted = decoupler.mt.ulm(pd.DataFrame(t, values.index).T, network)
pd.concat({"score": scores.T, "adjusted": adjusted.T}, axis=1).to_csv(out, sep="\t")
