import json
import shlex
from pathlib import Path

import pytest


def dev_f1(folder):
    return json.loads(Path(folder, "metrics.json").read_text())["dev"]["f1"]


def test_a_grid_outlives_failures_ranks_the_rest_and_resumes(cli, data, table):
    grid = ["train", "-m", "model=hmm", *data, "output_dir=网格 (1)"]
    choices = ["model.smoothing=0.01,-1,50", "seed=0,1"]
    status, out, _ = cli(*grid, *choices)
    rows = table("网格 (1)")
    assert status == 0
    assert [row["state"] for row in rows] == ["finished"] * 2 + ["failed"] * 2
    assert [row["seeds"] for row in rows[:2]] == ["0; 1"] * 2
    best = max(dev_f1(f"网格 (1)/{job}") for job in (0, 4))
    assert float(rows[0]["dev_mean"]) == best > float(rows[1]["dev_mean"])
    assert "smoothing=-1 is impossible" in rows[2]["error"]
    assert "<svg" in Path("网格 (1)/results.html").read_text("utf-8")

    assert cli(*shlex.split(out.splitlines()[-1])[1:], "output_dir=again")[0] == 0
    assert dev_f1("again") == best

    assert "already holds a grid" in cli(*grid, *choices)[2]
    changed = cli(*grid, "model.smoothing=0.02,-1", "resume=true")[2]
    assert "model.smoothing was 0.01 and is now 0.02" in changed
    Path("网格 (1)/4/metrics.json").unlink()
    untouched = Path("网格 (1)/0/metrics.json").stat().st_mtime_ns
    assert cli(*grid, *choices, "resume=true")[0] == 0
    assert Path("网格 (1)/0/metrics.json").stat().st_mtime_ns == untouched
    assert [row["dev_mean"] for row in table("网格 (1)")] == [row["dev_mean"] for row in rows]


@pytest.mark.parametrize(
    ("launcher", "plugin"), [("joblib", "joblib"), ("slurm_local", "submitit")]
)
def test_launchers_run_jobs_in_other_processes(cli, data, table, launcher, plugin):
    pytest.importorskip(f"hydra_plugins.hydra_{plugin}_launcher")
    choice = f"{data[0]},missing.conll"
    status, _, err = cli("train", "-m", f"hydra/launcher={launcher}", "model=hmm", choice)
    assert status == 0, err
    finished, failed = table("runs/grid-1")
    assert float(finished["dev_mean"]) == dev_f1("runs/grid-1/0")
    assert "missing.conll: no such file" in failed["error"]


def test_the_slurm_config_reaches_submitit(cli, data, monkeypatch):
    submitit = pytest.importorskip("submitit")

    class Executor:
        def __init__(self, **asked):
            self.asked = asked

        def update_parameters(self, **asked):
            raise RuntimeError(json.dumps(self.asked | asked, default=str))

    monkeypatch.setattr(submitit, "AutoExecutor", Executor)
    err = cli("train", "-m", "hydra/launcher=slurm", "trainer=gpu", "seed=0,1", *data)[2]
    asked = json.loads(err.partition("the launcher failed: ")[2].splitlines()[0])
    assert (asked["cluster"], asked["gpus_per_node"]) == ("slurm", 1)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["model.dropuot=0.1,0.2"], "Did you mean model.dropout?"),
        (["model=hmm,crf"], "model=crf does not exist"),
        (["model.dropout=2,3"], "model.dropout=2 is impossible"),
        (["model.dropout=interval(0,1)"], "a grid needs choices"),
        (["seed=0,1", "data.train=missing"], "missing: no such file"),
        (["seed=0,1", "hydra/launcher=nope"], "hydra/launcher/nope"),
        (["seed=0,1", "output_dir=."], "not empty"),
    ],
)
def test_a_mistake_in_every_job_is_refused_before_any_starts(cli, data, overrides, message):
    status, _, err = cli("train", "-m", *overrides)
    assert status == 1
    assert message in err
    assert not Path("runs").exists()
