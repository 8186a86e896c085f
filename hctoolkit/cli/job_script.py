"""The text of a Slurm job script. Users' names and paths appear only quoted, and never in a #SBATCH line."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

_LAST_TASK_ANALYSES = """\
# Each task that finishes takes a ticket. The one that takes the last ticket analyses all the shares.
tickets={out}.tickets-"$SLURM_ARRAY_JOB_ID"
mkdir -p "$tickets"
for ticket in $(seq "$SLURM_ARRAY_TASK_COUNT"); do
    if mkdir "$tickets/$ticket" 2>/dev/null; then break; fi
done
if [ "$ticket" = "$SLURM_ARRAY_TASK_COUNT" ]; then
    rmdir "$tickets"/* "$tickets"
    exec "${{run[@]}}"
fi
"""


@dataclass(frozen=True)
class Job:
    name: str
    command: Sequence[str]  # that runs the whole study
    out: Path
    array_tasks: int
    ranks: int
    cores_per_rank: int
    megabytes_per_core: int
    time_limit: str


def job_script(job: Job) -> str:
    is_array = job.array_tasks > 1
    requests = {
        "job-name": re.sub(r"[^A-Za-z0-9_]+", "_", job.name)[:60],
        "output": "%x-%A_%a.log" if is_array else "%x-%j.log",
        "time": job.time_limit,
        "ntasks": job.ranks,
        "cpus-per-task": job.cores_per_rank,
        "mem-per-cpu": f"{job.megabytes_per_core}M",
    }
    if is_array:
        requests["array"] = f"0-{job.array_tasks - 1}"
    lines = [
        "#!/bin/bash",
        *(f"#SBATCH --{key}={value}" for key, value in requests.items()),
        "# Add your site's --account and --partition above, and any `module load` below.",
        "# If the job runs out of time, submit it again: finished trials are kept.",
        "set -eo pipefail",
        "",
        f"run=({shlex.join(job.command)})",
        "",
    ]
    if not is_array:
        return "\n".join([*lines, 'exec "${run[@]}"\n'])
    lines += [f'"${{run[@]}}" --share "$SLURM_ARRAY_TASK_ID/{job.array_tasks}"', ""]
    return "\n".join([*lines, _LAST_TASK_ANALYSES.format(out=shlex.quote(str(job.out)))])
