import pytest

from hctoolkit.simulation.launcher import Launch, find_launch

BATCH_SCRIPT = {"ENVIRONMENT": "BATCH", "SLURM_PROCID": "0", "SLURM_NTASKS": "8"}


@pytest.mark.parametrize(
    "environment, launch",
    [
        ({}, None),
        ({"SLURM_NTASKS": "8"}, None),  # the shell of salloc
        (BATCH_SCRIPT, None),
        ({**BATCH_SCRIPT, "SLURM_PROCID": "3", "SLURM_STEP_ID": "0"}, Launch(3, 8)),
        ({**BATCH_SCRIPT, "SLURM_STEP_NUM_TASKS": "1"}, Launch(0, 1)),
        ({**BATCH_SCRIPT, "OMPI_COMM_WORLD_RANK": "5", "OMPI_COMM_WORLD_SIZE": "6"}, Launch(5, 6)),
        ({"PMI_RANK": "1", "PMI_SIZE": "2"}, Launch(1, 2)),
    ],
)
def test_only_a_process_that_a_launcher_started_is_a_rank(environment, launch):
    assert find_launch(environment) == launch
