import shlex
import subprocess
from pathlib import Path

import pytest

from setsweep.config.cluster import Cluster
from setsweep.execution.batch import scripts
from support.batch_system import batch_system
from support.needs import ROOT
from support.studies import refusal, succeeds

EXPECTED = {
    "slurm": [
        "#SBATCH -p long",
        "#SBATCH -A lab",
        "#SBATCH -t 02:00:00",
        "--cpus-per-task=2",
        "--mem=8G",
    ],
    "pbs": ["#PBS -q long", "#PBS -A lab", "walltime=02:00:00", "ncpus=2:mem=8"],
    "sge": ["#$ -q long", "#$ -P lab", "h_rt=02:00:00", "h_vmem=4096M", "#$ -S /bin/bash"],
    "lsf": ["#BSUB -q long", '#BSUB -P "lab"', "#BSUB -W 2:00", "#BSUB -n 2"],
}


@pytest.mark.parametrize("kind", EXPECTED)
def test_a_workers_script_asks_for_what_the_config_says(kind):
    cluster = Cluster(
        kind=kind,
        cores=2,
        memory="8GiB",
        walltime="02:00:00",
        queue="long",
        account="lab",
        prologue="module load python",
        directives=["-pe smp 2"] * (kind == "sge"),
    )
    script = scripts.worker_script(cluster, Path("/a folder/logs"))
    for piece in [
        *EXPECTED[kind],
        '-o "/a folder/logs/',
        "\nmodule load python\n",
        "--lifetime 6120s",
        "--nthreads 1",
    ]:
        assert piece in script


@pytest.mark.parametrize("kind", EXPECTED)
def test_users_text_reaches_the_driver_as_typed(kind, monkeypatch):
    words = ["my study.toml", "--group=a'b; touch x", "$(touch y)", "`touch z`\n#SBATCH --mem=1"]
    monkeypatch.setattr(scripts.sys, "executable", "/bin/echo")
    script = scripts.driver_script(Cluster(kind=kind), Path("logs"), words)
    assert (
        subprocess.check_output(["bash"], input=script, text=True)
        == f"-m setsweep run {' '.join(words)}\n"
    )
    assert shlex.split(script.partition("exec ")[2])[4:] == words
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    "line",
    ['queue = "a\\n#SBATCH --x"', 'walltime = "1h"', 'directives = ["a\\nrm x"]', 'memory = "4"'],
)
def test_what_a_directive_cannot_hold_is_refused(line):
    Path("study.toml").write_text(f'[cluster]\nkind = "slurm"\n{line}')
    assert f"cluster.{line.split()[0]}" in refusal("submit", "study.toml", "--dry-run")


@pytest.mark.parametrize("kind", EXPECTED)
def test_the_example_configs_give_scripts_and_a_plan(kind, study):
    said = succeeds(
        "submit",
        ROOT / "configs" / "clusters" / f"{kind}.toml",
        "--dry-run",
        *study.flags(),
        "--contrast",
        "a",
        "b",
    ).out
    for piece in (
        "exec ",
        "--contrast a b",
        "distributed.cli.dask_worker tls://",
        "Sets: 4 to test",
        "Batches:",
        "Estimated time",
        "Estimated memory",
    ):
        assert piece in said
    assert not study.out.exists()


@pytest.mark.parametrize("command", [["submit", "--dry-run"], ["run"]])
@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ('kind = "slurm"\ncores = 16', "each worker 250 MB"),
        ('kind = "sge"\ncores = 2', "-pe smp 2"),
    ],
)
def test_jobs_that_could_do_no_work_are_refused(study, monkeypatch, command, lines, cause):
    Path("study.toml").write_text(f"wait = 1\n[cluster]\ninterface = 'lo'\n{lines}")
    with batch_system(lines.split('"')[1], "refuse", study.out, monkeypatch):
        assert cause in refusal(*command, "study.toml", *study.flags())


def test_a_dry_run_warns_of_a_set_that_may_outlast_the_workers(study):
    Path("study.toml").write_text('[cluster]\nkind = "slurm"\nwalltime = "00:01:00"')
    flags = ["submit", "study.toml", "--dry-run", *study.flags()]
    assert "raise walltime" not in succeeds(*flags).out
    assert "raise walltime" in succeeds(*flags, "--test", "sh:subsets=1e10").out


@pytest.mark.parametrize(
    ("kind", "directive", "gone", "then"),
    [
        ("slurm", "--mem-per-cpu=3G", "--mem=", "--memory-limit 3.00GiB"),
        ("slurm", "--mem 2048", "--mem=", "--memory-limit 1.00GiB"),
        ("slurm", "--time=20", "-t ", "--lifetime 1020s"),
        ("slurm", "--qos=long --time 1-02:00", "-t ", "--lifetime 79560s"),
        ("slurm", "-t10:00", "-t ", "--lifetime 510s"),
        ("slurm", "--partition=short", "-p ", "--lifetime 3060s"),
        ("slurm", "--output=mine.log", "-o ", "--mem=4G"),
        ("pbs", "-l walltime=00:20:00", "walltime=01", "--lifetime 1020s"),
        ("pbs", "-l nodes=1:ppn=2,mem=6gb", "select", "--memory-limit 3.00GiB"),
        ("sge", "-l h_rt=1200", "h_rt=01", "--lifetime 1020s"),
        ("sge", "-l h_vmem=3G", "h_vmem=1", "--memory-limit 3.00GiB"),
        ("lsf", "-W 20", "-W 1:00", "--lifetime 1020s"),
        ("lsf", '-R "span[ptile=2] rusage[mem=9]"', "hosts=1", "-n 2"),
    ],
)
def test_a_users_directive_replaces_ours(kind, directive, gone, then):
    slots = ["-pe smp 2"] * (kind == "sge")
    plain = Cluster(kind=kind, cores=2, queue="long", directives=slots)
    cluster = plain.model_copy(update={"directives": (*slots, directive)})

    def headers(of):
        both = scripts.worker_script(of, Path("logs")), scripts.driver_script(of, Path("logs"), [])
        return "\n".join(line for script in both for line in script.splitlines() if "#" in line)

    assert gone in headers(plain)
    assert gone not in headers(cluster).replace(directive, "")
    assert headers(cluster).count(directive) == 2
    assert then in scripts.worker_script(cluster, Path("logs"))


@pytest.mark.parametrize(
    ("kind", "name", "gone"),
    [
        ("slurm", "--mem", "--mem"),
        ("slurm", "--time", "-t "),
        ("sge", "h_vmem", "h_vmem"),
        ("lsf", "-M", "-M "),
    ],
)
def test_any_of_ours_can_be_left_out(kind, name, gone):
    kept, omitted = (
        scripts.driver_script(
            Cluster(kind=kind, omit_directives=names), Path("logs"), []
        ).splitlines()
        for names in ([], [name])
    )
    assert omitted == [line for line in kept if gone not in line] != kept


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ('omit_directives = "--memory"', "no such directive"),
        ('directives = "-t soon"', "cannot read"),
    ],
)
def test_a_directive_that_is_not_understood_is_refused(study, line, said):
    Path("study.toml").write_text(f'[cluster]\nkind = "slurm"\n{line}')
    assert said in refusal("submit", "study.toml", "--dry-run", *study.flags())
