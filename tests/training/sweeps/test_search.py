import json
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import pytest
from filelock import FileLock

from nerkit.training.configuration import choices
from nerkit.training.sweeps.machine import allocation
from nerkit.training.sweeps.plan import plan_of

optuna = pytest.importorskip("optuna")


def trials(folder="s"):
    return optuna.load_study(study_name="nerkit", storage=f"sqlite:///{folder}/study.db").trials


def test_two_workers_share_a_study_and_finish_the_trial_of_one_that_was_killed(cli, data, table):
    command = ["sweep", "model=hmm", *data, "output_dir=s", "sweep.trials=3"]
    program = [sys.executable, "-m", "nerkit", *command]
    locks = Path("s/.locks", allocation())
    locks.mkdir(parents=True)
    with FileLock(locks / "claiming"):  # so that each worker has a trial, and cannot start it
        workers = [subprocess.Popen(program) for _ in range(2)]
        while len(list(Path("s").glob("*/job.json"))) < 2:
            assert all(worker.poll() is None for worker in workers)
            time.sleep(0.05)
        workers[0].kill()
        workers[0].wait()
    assert workers[1].wait() == 0
    assert Counter(trial.state.name for trial in trials()) == {"COMPLETE": 3, "FAIL": 1}

    assert cli(*command, "sweep.trials=6", "sweep.jobs=2")[0] == 0
    finished = [trial for trial in trials() if trial.value is not None]
    assert len({trial.params.get("model.smoothing") for trial in finished}) == len(finished) == 6
    rows = table("s")
    assert [row["state"] for row in rows] == ["finished"] * 6
    assert float(rows[0]["dev_mean"]) == max(trial.value for trial in finished)

    assert "model.scheme was BIOES and is now BIO" in cli(*command, "model.scheme=BIO")[2]
    Path("dev (数据).conll").write_text("Ada B-PER\nleft O\n")
    assert "the dev checksum was" in cli(*command)[2]


def test_bad_trials_are_pruned_or_fail_and_seeds_are_averaged(cli, data, table, monkeypatch):
    costs = iter(["-1", "0.03"])
    monkeypatch.setattr(
        optuna.samplers.TPESampler,
        "sample_independent",
        lambda *_: next(costs),
    )
    sweep = ["trials=3", "seeds=2", "prune_after_trials=1", "prune_after_epochs=1"]
    command = ["sweep", "model=feature_crf", *data, "model.cost=-1,0.03,10", "output_dir=s"]
    command += ["model.tolerance=1e-12", "trainer.max_epochs=11"]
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
