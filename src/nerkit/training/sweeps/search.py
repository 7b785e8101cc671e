"""`nerkit sweep`: let Optuna choose the settings of each next run, and prune the hopeless."""

import logging
from collections.abc import Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from statistics import fmean

import optuna
from filelock import FileLock

from nerkit.errors import NerkitError
from nerkit.evaluation.compare import Run
from nerkit.training import interrupts
from nerkit.training.job import Row
from nerkit.training.sweeps.machine import Machine, allocation
from nerkit.training.sweeps.plan import Plan, plan_of
from nerkit.training.sweeps.results import runs_in, unquoted
from nerkit.training.sweeps.runner import Runner, check_first, composed
from nerkit.training.sweeps.space import without
from nerkit.training.sweeps.study import (
    STORAGE_ERRORS,
    alive,
    cause_of,
    gate,
    name_of,
    open_study,
    trial_is_due,
)

log = logging.getLogger(__name__)

RANDOM_TRIALS = 6  # before the sampler trusts its model of the scores


class _Failed(Exception):
    pass


def run_search(overrides: Sequence[str], config_dir: str | None = None) -> tuple[Path, list[Run]]:
    """Work on the study until it has its trials. Gives its folder and every worker's runs."""
    plan = plan_of(overrides, config_dir)
    checksums = check_first(plan.examples)
    studies = [open_study(plan, checksums) for _ in range(plan.sweep.jobs)]
    gpus = any(example.trainer.accelerator != "cpu" for example in plan.examples)
    machine = Machine.here(plan.folder, plan.sweep.jobs, gpus)
    runners = [Runner(machine, config_dir) for _ in studies]
    log.info("Searching in %s, up to %d trials:", plan.folder, plan.sweep.trials)
    for dimension in plan.space:
        log.info("  %s", dimension.text)
    try:
        # Threads suffice: each only waits for the process in which its trial trains.
        with interrupts.caught(), ThreadPoolExecutor(len(studies)) as pool:
            try:
                workers = [
                    pool.submit(_work, plan, *own) for own in zip(studies, runners, strict=True)
                ]
                for worker in wait(workers, return_when=FIRST_EXCEPTION).done:
                    worker.result()
            finally:
                for runner in runners:
                    runner.stop()
    except (KeyboardInterrupt, SystemExit):
        log.info("Stopped. The same command goes on from here.")
        raise
    except STORAGE_ERRORS as error:
        remedy = "Once it is back, the same command goes on from here"
        raise NerkitError(f"lost the study's database: {cause_of(error)}. {remedy}.") from None
    runs = runs_in(plan.folder)
    here = {Path(run.folder).name.partition("-")[0] for run in runs}
    if absent := {name_of(trial) for trial in studies[0].trials} - here:
        log.warning(
            "%d trials are left out, as their folders are not in %s.", len(absent), plan.folder
        )
    return plan.folder, runs


def _work(plan: Plan, study: optuna.Study, runner: Runner) -> None:
    def objective(entering: ExitStack, held: ExitStack, trial: optuna.Trial) -> float:
        held.enter_context(FileLock(alive(plan, trial.number)))
        trial.set_user_attr("machine", allocation())
        chosen = _choose(plan, study, trial)
        entering.close()
        return _score(plan, runner, trial, chosen)

    with closing(runner):
        while True:
            with ExitStack() as entering, ExitStack() as held:
                entering.enter_context(gate(plan))
                runner.check()
                if not trial_is_due(study, plan):
                    return
                study.optimize(partial(objective, entering, held), n_trials=1, catch=_Failed)


def _choose(plan: Plan, study: optuna.Study, trial: optuna.Trial) -> list[str]:
    if plan.sweep.baseline and name_of(trial) == "0":
        return []
    # Seeded for each trial: one seed for all would give every worker the same draws.
    study.sampler = optuna.samplers.TPESampler(
        seed=hash((plan.base.seed, trial.number)) % 2**32,
        n_startup_trials=RANDOM_TRIALS,
        multivariate=False,  # with the baseline, the trials have no parameter in common
        constant_liar=True,
    )
    return [dimension.suggest(trial) for dimension in plan.space]


def _score(plan: Plan, runner: Runner, trial: optuna.Trial, chosen: list[str]) -> float:
    """The mean dev score over the seeds. The first seed's curve decides on pruning."""

    def go_on(row: Row) -> bool:
        if scores or "dev_f1" not in row:
            return True
        trial.report(row["dev_f1"], int(row["epoch"]))
        return not (chosen and trial.should_prune())  # the baseline is what the rest must beat

    scores: list[float] = []
    for seed in range(plan.base.seed, plan.base.seed + plan.sweep.seeds):
        folder = plan.folder / (name_of(trial) + f"-seed{seed}" * (plan.sweep.seeds > 1))
        overrides = [*without(plan.fixed, "seed"), *chosen, f"seed={seed}"]
        log.info("%s: %s", folder, " ".join(map(unquoted, chosen)) or "the settings as given")
        try:
            config = composed(overrides, plan.config_dir)
        except NerkitError as error:  # a setting that the chosen model lacks
            run = runner.refuse(folder, overrides, {"seed": seed}, error)
        else:
            run = runner.run(folder, overrides, config, go_on)
        if run.state == "pruned":
            raise optuna.TrialPruned
        if run.state != "finished" or run.dev is None:
            trial.set_user_attr("error", run.error or "no dev score")
            raise _Failed
        scores.append(run.dev)
    return fmean(scores)
