from contextlib import closing
from pathlib import Path

import pytest

from nerkit.training.configuration import compose, quote
from nerkit.training.sweeps.results import read_run
from nerkit.training.sweeps.runner import Runner, Stopped


def test_a_killed_process_fails_one_job_and_a_stopped_one_fails_none(data):
    overrides = quote(["model=feature_crf", *data])
    config = compose(overrides)
    with closing(Runner(None, None)) as runner:
        killed = runner.run(Path("a"), overrides, config, lambda row: runner._child.kill())
        assert (killed.state, "killed by signal 9" in killed.error) == ("failed", True)
        with pytest.raises(Stopped):
            runner.run(Path("b"), overrides, config, lambda row: runner.stop())
    assert read_run(Path("b")).state == "unfinished"
