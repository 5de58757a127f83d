"""What every worker that setsweep starts is given."""

LOOPBACK = "127.0.0.1:0"

ENVIRONMENT = {
    # By Dask's default, each freed array goes back to the system, and faulting its pages in again
    # takes a third of a sweep's time.
    "MALLOC_TRIM_THRESHOLD_": 2**26,
    "MALLOC_MMAP_THRESHOLD_": 2**25,
    "OMP_NUM_THREADS": 1,
    "MKL_NUM_THREADS": 1,
    "OPENBLAS_NUM_THREADS": 1,
}

# Some seconds after a worker dies, Dask closes its nanny for good if the worker is absent just
# then, as it is when it has died again. setsweep replaces what has really ended.
KEEP_NANNIES = {"distributed.deploy.lost-worker-timeout": "3650 days"}
