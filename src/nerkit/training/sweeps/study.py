"""The Optuna study behind a search: opening it, and deciding whether another trial is due."""

import warnings
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

import optuna
from filelock import FileLock
from optuna.trial import FrozenTrial, TrialState
from sqlalchemy import URL
from sqlalchemy.exc import SQLAlchemyError

from nerkit.errors import NerkitError, located
from nerkit.training.sweeps.machine import allocation, take
from nerkit.training.sweeps.plan import Plan
from nerkit.training.sweeps.results import GRID, JOB, refuse_changes, refuse_if_filled

DATABASE = "study.db"
HEARTBEAT = 30  # seconds; a trial on another machine counts as dead after four missed ones
STORAGE_ERRORS = (SQLAlchemyError, optuna.exceptions.StorageInternalError)


def cause_of(error: Exception) -> str:
    return str(error.__cause__ or error).partition("\n")[0].rstrip(".")


def gate(plan: Plan) -> FileLock:
    """Held while a worker opens the study or takes a trial, so that the budget is exact."""
    return FileLock(plan.folder / ".locks" / "study")


def alive(plan: Plan, number: int) -> Path:
    """The lock that a worker holds while it runs that trial."""
    return plan.folder / ".locks" / f"trial-{number}"


def open_study(plan: Plan, checksums: Mapping[str, str]) -> optuna.Study:
    folder, sweep = plan.folder, plan.sweep
    if (folder / GRID).exists() or not (folder / ".locks").exists():
        refuse_if_filled(folder)
    (folder / ".locks").mkdir(parents=True, exist_ok=True)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.filterwarnings("ignore", category=optuna.exceptions.ExperimentalWarning)
    url = sweep.storage or URL.create("sqlite", database=str(folder / DATABASE)).render_as_string()
    # In a file of its own the study has a fixed name, so that the folder may be renamed.
    name = folder.resolve().name if sweep.storage else "nerkit"
    patient = {"connect_args": {"timeout": 60}} if url.startswith("sqlite") else {}
    pruner = optuna.pruners.MedianPruner(sweep.prune_after_trials, sweep.prune_after_epochs)
    with gate(plan):
        try:
            storage = optuna.storages.RDBStorage(
                url, patient, heartbeat_interval=HEARTBEAT, grace_period=4 * HEARTBEAT
            )
            study = optuna.create_study(
                storage=storage,
                study_name=name,
                direction="maximize",
                pruner=pruner if sweep.prune else optuna.pruners.NopPruner(),
                load_if_exists=True,
            )
        except (*STORAGE_ERRORS, ImportError) as error:
            remedy = "Check sweep.storage, and that its database driver is installed"
            raise NerkitError(f"cannot open the study: {cause_of(error)}. {remedy}.") from None
        _check_same_search(study, plan, checksums)
    return study


def _check_same_search(study: optuna.Study, plan: Plan, checksums: Mapping[str, str]) -> None:
    now = plan.identity | {f"the {name} checksum": sha[:12] for name, sha in checksums.items()}
    if before := study.user_attrs.get("nerkit"):
        refuse_changes(plan.folder, before, now)
    elif any(plan.folder.glob(f"*/{JOB}")):
        remedy = "Give the sweep.storage that it began with, or choose another output_dir."
        raise located(plan.folder, None, f"holds the trials of another study. {remedy}")
    else:
        study.set_user_attr("nerkit", now)


def name_of(trial: FrozenTrial | optuna.Trial) -> str:
    """A trial that was cut short comes back under a new number, and keeps its name and folder."""
    return trial.user_attrs.get("name", str(trial.number))


def trial_is_due(study: optuna.Study, plan: Plan) -> bool:
    """Queue again the trials whose worker was stopped or has died, and check the budget."""
    optuna.storages.fail_stale_trials(study)
    for trial in study.get_trials(states=[TrialState.RUNNING]):
        with ExitStack() as held, suppress(RuntimeError, ValueError):  # it has just finished
            # On this machine a lock shows at once what a heartbeat takes minutes to.
            if trial.user_attrs.get("machine") == allocation() and take(
                alive(plan, trial.number), held
            ):
                study.tell(trial.number, state=TrialState.FAIL)
    latest = {name_of(trial): trial for trial in study.get_trials()}
    for name, trial in latest.items():
        if trial.state == TrialState.FAIL and "error" not in trial.user_attrs:
            study.enqueue_trial(trial.params, {"name": name})
    return len(latest) < plan.sweep.trials or bool(study.get_trials(states=[TrialState.WAITING]))
