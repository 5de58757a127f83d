"""A screen: blocks of contrasts, which workers take from values to files. Start at `run.py`."""
