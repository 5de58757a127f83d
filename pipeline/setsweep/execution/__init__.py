"""Dask: running tasks here or on workers, saving their results, and reading the store."""
