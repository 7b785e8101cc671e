import json
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from nerkit.training.configuration import choices
from nerkit.training.sweeps.plan import plan_of

optuna = pytest.importorskip("optuna")


def trials(folder="s"):
    return optuna.load_study(study_name="nerkit", storage=f"sqlite:///{folder}/study.db").trials


def test_two_workers_share_a_study_and_finish_the_trial_of_one_that_was_killed(cli, data, table):
    command = ["sweep", "model=hmm", *data, "output_dir=s", "sweep.trials=5"]
    program = [sys.executable, "-m", "nerkit", *command]
    with subprocess.Popen(program) as other:
        while not Path("s/0/job.log").exists():
            assert other.poll() is None
            time.sleep(0.02)
        with closing(sqlite3.connect("s/study.db", timeout=60)) as database:
            database.execute("begin exclusive")  # so that it is not caught while writing
            other.send_signal(signal.SIGSTOP)  # alive, and in the middle of its trial
        try:
            status, out, _ = cli(*command, "sweep.jobs=2")
        finally:
            other.kill()
    assert status == 0, out
    assert [trial.state.name for trial in trials()] == ["RUNNING"] + ["COMPLETE"] * 4
    assert len({trial.params["model.smoothing"] for trial in trials()[1:]}) == 4

    assert cli(*command, "sweep.trials=6")[0] == 0
    assert [trial.state.name for trial in trials()] == ["FAIL"] + ["COMPLETE"] * 6
    rows = table("s")
    assert sorted(row["folders"] for row in rows) == [f"s/{number}" for number in range(6)]
    assert float(rows[0]["dev_mean"]) == max(trial.value for trial in trials()[1:])

    assert "model.scheme was BIOES and is now BIO" in cli(*command, "model.scheme=BIO")[2]
    Path("dev (数据).conll").write_text("Ada B-PER\nleft O\n")
    assert "the dev checksum was" in cli(*command)[2]


def test_bad_trials_are_pruned_or_fail_and_seeds_are_averaged(cli, data, table, monkeypatch):
    costs = iter(["-1", "1e-06"])
    monkeypatch.setattr(
        optuna.samplers.TPESampler,
        "sample_independent",
        lambda *_: next(costs),
    )
    sweep = ["trials=3", "seeds=2", "prune_after_trials=1", "prune_after_epochs=1"]
    command = ["sweep", "model=feature_crf", *data, "model.cost=-1,1e-6,10", "output_dir=s"]
    assert cli(*command, *(f"sweep.{setting}" for setting in sweep))[0] == 0
    assert [trial.state.name for trial in trials()] == ["COMPLETE", "FAIL", "PRUNED"]
    rows = table("s")
    assert [(row["state"], row["seeds"]) for row in rows] == [
        ("finished", "0; 1"),
        ("failed", "0"),
        ("pruned", "0"),
    ]
    assert not Path("s/2-seed0/metrics.json").exists()
    ranking = json.loads(cli("compare", "s", "--json")[1])["ranking"]
    assert ranking[0]["dev_mean"] == trials()[0].value


@pytest.mark.parametrize("model", sorted(set(choices("sweep")) - {"default"}))
def test_both_ends_of_every_built_in_range_are_possible(model):
    plan = plan_of([f"model={model}"])
    assert len(plan.examples) == 1 + 2 * len(plan.space) > 1


def test_a_value_fixes_a_setting_and_ranges_replace_the_built_in_space():
    def keys(*overrides):
        return [dimension.key for dimension in plan_of(["model=hmm", *overrides]).space]

    assert keys("model.smoothing=1") == ["model.suffix_length"]
    assert keys("model.scheme=BIO,BIOES") == ["model.scheme"]
    assert len(keys("sweep=hmm", "model.scheme=BIO,BIOES")) == 3


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("sweep.trails=3", "no setting sweep.trails"),
        ("sweep.jobs=0", "sweep.jobs is impossible"),
        ("sweep=nope", "sweep=nope does not exist"),
        ("model.smothing=1,2", "Did you mean model.smoothing?"),
        ("model.smoothing=tag(log,interval(0,1))", "start above 0"),
        ("seed=1,2", "sweep.seeds"),
        ("sweep.storage=nonsense", "cannot open the study"),
        ("output_dir=.", "not empty"),
    ],
)
def test_a_mistake_is_refused_before_any_trial(cli, data, override, message):
    status, _, err = cli("sweep", "model=hmm", *data, override)
    assert status == 1
    assert message in err
    assert not list(Path().rglob("job.json"))
