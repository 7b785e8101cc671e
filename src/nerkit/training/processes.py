"""The processes of a run on several devices.

Lightning's own launcher replays `sys.argv`, which would restart a whole sweep or a user's script.
Ours hands the settings to `python -m nerkit.training.worker`. Under torchrun or srun the processes
exist already, and nothing is started.
"""

import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from nerkit.errors import NerkitError
from nerkit.training.settings import RunSettings


def under_slurm() -> bool:
    return int(os.environ.get("SLURM_STEP_NUM_TASKS", 1)) > 1 and "LOCAL_RANK" not in os.environ


def rank() -> int:
    return int(os.environ.get("SLURM_PROCID" if under_slurm() else "RANK", 0))


@contextmanager
def launched(settings: RunSettings, processes: int) -> Iterator[None]:
    """Run this process as rank 0 of `processes` on this machine."""
    if "LOCAL_RANK" in os.environ or under_slurm() or processes * settings.trainer.num_nodes == 1:
        yield
        return
    if settings.trainer.num_nodes > 1:
        raise NerkitError("trainer.num_nodes is above 1: start the run with torchrun or srun.")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    before = dict(os.environ)
    os.environ.update(MASTER_ADDR="127.0.0.1", MASTER_PORT=str(port), WORLD_SIZE=str(processes))
    os.environ.update(RANK="0", LOCAL_RANK="0", NODE_RANK="0")
    if sys.platform == "linux":
        os.environ.setdefault("GLOO_SOCKET_IFNAME", "lo")
    workers = [
        subprocess.Popen(
            [sys.executable, "-m", "nerkit.training.worker", settings.model_dump_json()],
            env=os.environ | {"RANK": str(number), "LOCAL_RANK": str(number)},
            stdin=subprocess.PIPE,  # closes when this process dies, however it dies
        )
        for number in range(1, processes)
    ]
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
        for worker in workers:
            worker.communicate()
