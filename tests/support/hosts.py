"""A screen on hosts that share no disk, of which one is cut off and the driver is killed.

`python -m support.hosts FOLDER` must run in network, mount and process namespaces of its own, so
that nothing outside can be reached and nothing outlives it. Each host is a further pair of
namespaces on a bridge, with an address of the loopback range and an empty disk.
"""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from support.processes import wait_until
from support.screens import FLAGS

S3, SCHEDULER, DRIVER, WORKERS = 1, 2, 3, (4, 5, 6)
ENVIRONMENT = {
    "AWS_ACCESS_KEY_ID": "dummy",
    "AWS_SECRET_ACCESS_KEY": "dummy",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_ENDPOINT_URL": "http://127.1.0.1:5000",
    "NO_PROXY": "*",
    "no_proxy": "*",
    "DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "15s",
    "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "10s",
    "DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP": "15s",
}
# The loopback interface gives up most of its range, which may then be routed.
_NETWORK = """
ip link set lo up; ip address flush dev lo; ip address add 127.0.0.1/24 dev lo
echo 1 > /proc/sys/net/ipv4/conf/{0}/route_localnet
ip address add 127.1.0.{1}/24 dev {0} scope link; ip link set {0} up
"""


def shell(script, *before):
    subprocess.run([*before, "sh", "-ec", script], check=True)


def start(host, *words):
    """A Python module on that host, whose disk is the folder with the inputs, hidden by an empty
    one."""
    script = 'mount -t tmpfs none "$PWD"; cd "$PWD"; export TMPDIR="$PWD"; exec "$@"'
    command = ["ip", "netns", "exec", f"h{host}", "sh", "-ec", script, "sh", sys.executable, "-m"]
    with Path(f"host-{host}.log").open("a") as log:
        return subprocess.Popen([*command, *map(str, words)], stdout=log, stderr=log)


def connect_hosts():
    shell("mount -t tmpfs none /run; ip link add hub type bridge" + _NETWORK.format("hub", 99))
    for host in (S3, SCHEDULER, DRIVER, *WORKERS):
        shell(
            f"ip netns add h{host}; ip link add v{host} type veth peer name eth0 netns h{host}; "
            f"ip link set v{host} master hub up"
        )
        shell(_NETWORK.format("eth0", host), "ip", "netns", "exec", f"h{host}")


def main():
    import s3fs

    connect_hosts()
    os.environ.update(ENVIRONMENT)
    start(S3, "moto.server", "-H", "127.1.0.1", "-p", 5000)
    start(
        SCHEDULER, "dask", "scheduler", "--host", "127.1.0.2", "--dashboard-address", "127.0.0.1:0"
    )
    scheduler, s3 = "tcp://127.1.0.2:8786", s3fs.S3FileSystem(use_listings_cache=False)
    for host in WORKERS:
        own = ("--host", f"127.1.0.{host}", "--dashboard-address", "127.0.0.1:0")
        start(host, "dask", "worker", scheduler, *own, "--nthreads", 1, "--no-nanny")

    def logged(host):
        return Path(f"host-{host}.log").read_text()

    def blocks():
        with suppress(FileNotFoundError):
            return len(s3.ls("bucket/out/details"))
        return 0

    wait_until(lambda: "Running on" in logged(S3))
    s3.mkdir("bucket")
    words = ["setsweep", "run", *FLAGS, "--scheduler", scheduler, "--out", "s3://bucket/out"]
    words += ["--export", "zarr", "--export", "parquet"]
    for key, file in (("data", "matrix.tsv"), ("samples", "samples.tsv"), ("sets", "sets.gmt")):
        s3.put_file(file, f"bucket/{file}")
        words += [f"--{key}", f"s3://bucket/{file}"]
    wait_until(lambda: all("Registered to" in logged(host) for host in WORKERS))
    driver = start(DRIVER, *words)
    wait_until(lambda: blocks() >= 3 or driver.poll() is not None)
    shell(f"ip link set v{WORKERS[0]} down")
    at_cut = blocks()
    wait_until(lambda: blocks() >= at_cut + 3 or driver.poll() is not None)
    assert driver.poll() is None, logged(DRIVER)
    driver.kill()
    driver.wait()
    assert not s3.exists("bucket/out/results.tsv")
    assert start(DRIVER, *words).wait() == 0, logged(DRIVER)
    s3.get("bucket/out", "from-hosts", recursive=True)


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    main()
