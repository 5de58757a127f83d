"""What every worker that setsweep starts is given, and what any worker must have."""

from setsweep_tasks.kernels.loading import kernel_in_use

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


def kernel_complaint(driver_kernel: str) -> str:
    """With a mix of kernels, a result's last digits would depend on the worker that got it."""
    if kernel_in_use() == driver_kernel:
        return ""
    return (
        f"has the kernel {kernel_in_use()}, and the driver has {driver_kernel}. Use one "
        "installation for both, or install setsweep again with a working C compiler on each"
    )
