"""Run the benchmarks: `python tests/benchmarks/run.py [NAME ...]`. docs/benchmarks.md has the
results.
"""

import importlib
import os
import sys
from pathlib import Path

from harness import machine, r_blas

NAMES = (
    "sweep",
    "start",
    "screen",
    "screen_scaling",
    "peers",
    "costs",
    "relabelling",
    "calibration",
    "answers",
    "competitive",
    "calibrated",
    "calibrated_peers",
    "signed",
    "counts",
    "proteins",
    "designs",
    "design_power",
    "survival",
    "surrogates",
    "images",
    "surfaces",
    "scaling",
    "memory",
    "cells",
    "page",
    "soak",
    "papers",
    "unequal",
    "unbalanced",
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from {', '.join(NAMES)}.")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    sys.path.append(str(Path(__file__).parents[1]))  # for the draws that the tests share
    print(machine(), r_blas(), sep="\n")
    for name in sys.argv[1:] or NAMES:
        module = importlib.import_module(f"bench_{name}")
        print(f"\n## {module.__doc__}", flush=True)
        module.main()
