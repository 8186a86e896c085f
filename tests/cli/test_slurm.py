"""Each script's body is run by bash, with the variables that Slurm gives a batch script."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from hctoolkit import load
from hctoolkit.cli.job_script import Job, job_script

AWKWARD = 'é\'s "x" $(touch ran) `touch ran`; * {a,b} %j\n#SBATCH --mail-user=x\\'


def requests(script):
    """What sbatch reads: the #SBATCH lines before the first command."""
    return dict(re.findall(r"^#SBATCH --([\w-]+)=(.*)$", re.match(r"(#.*\n)*", script)[0], re.MULTILINE))


def start(script, task=None, tasks=None, environment=os.environ, cwd=None):
    variables = {"ENVIRONMENT": "BATCH", "SLURM_PROCID": "0", "SLURM_NTASKS": requests(script)["ntasks"]}
    if task is not None:
        variables |= {"SLURM_ARRAY_JOB_ID": "7", "SLURM_ARRAY_TASK_ID": str(task), "SLURM_ARRAY_TASK_COUNT": str(tasks)}
    command = ["bash", "-c", script]
    return subprocess.Popen(command, env={**environment, **variables}, cwd=cwd, stdout=subprocess.PIPE, text=True)


def finish(process):
    printed = process.communicate(timeout=300)[0]
    assert process.returncode == 0
    return printed


def array_of(command, out, tasks):
    return job_script(Job(AWKWARD, command, out, tasks, 1, 1, 100, "10"))


def test_names_and_paths_stay_text_and_only_the_last_task_analyses(tmp_path):
    echo = [sys.executable, "-c", "import json, sys; print(json.dumps(sys.argv[1:]))", AWKWARD]
    script = array_of(echo, tmp_path / AWKWARD, 4)
    assert all(re.fullmatch(r"[\w%.-]+", value, re.ASCII) for value in requests(script).values())
    assert "mail-user" not in requests(script)

    tasks = [start(script, task, 4, cwd=tmp_path) for task in range(4)]
    calls = sorted(json.loads(line) for task in tasks for line in finish(task).splitlines())
    assert calls == [[AWKWARD], *([AWKWARD, "--share", f"{task}/4"] for task in range(4))]
    assert list(tmp_path.iterdir()) == []


def test_a_failed_task_fails_its_job_and_nothing_is_analysed(tmp_path):
    script = array_of(["sh", "-c", 'echo "$@"; [ "$2" != 0/2 ]', "sh"], tmp_path / "out", 2)
    failing = start(script, 0, 2)
    assert (failing.communicate()[0], failing.returncode) == ("--share 0/2\n", 1)
    assert finish(start(script, 1, 2)) == "--share 1/2\n"


def test_an_array_simulates_every_trial_once_from_any_folder_and_ends_with_the_report(hctoolkit, metronome, tmp_path):
    out = "it's $HOME"
    script = hctoolkit("slurm", metronome.name, "--array", 2, "--out", out, "--set", "drive=600 pA").out
    assert requests(script)["array"] == "0-1"

    tasks = [start(script, task, 2, cwd=tmp_path) for task in range(2)]
    assert "".join(map(finish, tasks)).count("Report: ") == 1
    assert [(trial.index, trial.parameters["drive"]) for trial in load(out).recording.trials] == [
        (n, 600) for n in range(3)
    ]


def test_an_array_has_a_task_for_each_run_and_never_more_than_there_are_trials(hctoolkit, metronome):
    assert "array" not in requests(hctoolkit("slurm", metronome).out)
    assert requests(hctoolkit("slurm", metronome, "--array", 50).out)["array"] == "0-2"
    metronome.write_text(metronome.read_text() + "sweep: {drive: [1 pA, 2 pA]}\n")
    assert requests(hctoolkit("slurm", metronome).out)["array"] == "0-1"


@pytest.mark.usefixtures("mpi_environment")
def test_an_mpi_job_asks_for_its_ranks_and_runs_on_them(hctoolkit, metronome):
    script = hctoolkit("slurm", metronome, "--ranks", 2, "--time", "1-12:00:00").out
    assert {"ntasks": "2", "cpus-per-task": "1", "time": "1-12:00:00"}.items() <= requests(script).items()
    assert "Report: " in finish(start(script))
    assert len(list(Path("results/metronome/recordings").glob("*-of-2.h5"))) == 3 * 2
