"""One run, from settings to a finished folder."""

import csv
import io
import json
import logging
from pathlib import Path
from typing import Any

from nerkit.atomic import write_text
from nerkit.corpus.checks import short_summary
from nerkit.inference.assess import assess, write_report
from nerkit.inference.folder import save
from nerkit.inference.tagger import Tagger
from nerkit.models.base import Fitted
from nerkit.models.neural.settings import BiLSTMSettings
from nerkit.training import processes, run_folder
from nerkit.training.job import Job, OnEpoch, Row
from nerkit.training.loggers import check_installed
from nerkit.training.settings import RunSettings
from nerkit.training.splits import Splits, hold_out, read_splits

log = logging.getLogger(__name__)


def train(settings: RunSettings, on_epoch: OnEpoch | None = None) -> dict[str, Any]:
    """Train and score a model. Gives the contents of metrics.json, and "output_dir".

    `on_epoch` gets each row of the log, and may end the run by raising.
    """
    leads = processes.rank() == 0
    if leads:
        run_folder.refuse_if_taken(settings)
    else:
        logging.getLogger("nerkit").setLevel(logging.ERROR)
    _check_machine(settings)
    splits = _splits(settings)
    if not leads:  # a fellow process of a run on several devices, which leaves the files alone
        _fit(Job.of(settings, splits, Path(settings.output_dir or "").expanduser()), None)
        return {}
    with run_folder.claimed(settings, splits.checksums()) as folder:
        job = Job.of(settings, splits, folder)
        fitted = _fit(job, on_epoch)
        return _finish(job, fitted) | {"output_dir": str(folder)}


def _check_machine(settings: RunSettings) -> None:
    check_installed(settings.logger)
    if isinstance(settings.model, BiLSTMSettings) or settings.trainer.accelerator != "cpu":
        from nerkit.training.devices import hardware_for

        hardware_for(settings.trainer)


def _splits(settings: RunSettings) -> Splits:
    train, dev, test = read_splits(settings.data)
    if log.isEnabledFor(logging.INFO):
        for line in short_summary(train, dev, test):
            log.info("%s", line)
    if dev is None:
        train, dev = hold_out(train, settings.data.dev_share, settings.seed)
    return Splits(train, dev, test)


def _fit(job: Job, on_epoch: OnEpoch | None) -> Fitted:
    def record(history: list[Row]) -> None:
        write_text(job.folder / run_folder.LOG, _csv(history))
        if on_epoch:
            on_epoch(history[-1])

    # Imported late: the classical models train without torch.
    if isinstance(job.settings.model, BiLSTMSettings):
        from nerkit.training.neural import fit
    else:
        from nerkit.training.classical import fit
    return fit(job, record)


def _finish(job: Job, fitted: Fitted) -> dict[str, Any]:
    saved = job.saved(fitted.state)
    save(saved, job.folder / run_folder.MODEL)
    tagger = Tagger(saved)
    corpora = {"dev": job.splits.dev, "test": job.splits.test}
    assessments = [
        assess(tagger, corpus, name)
        for name, corpus in corpora.items()
        if corpus and corpus.sentences
    ]
    write_report(job.folder / run_folder.REPORT, tagger, assessments, fitted.history)
    write_text(job.folder / run_folder.LOG, _csv(fitted.history))
    metrics: dict[str, Any] = {assessment.name: assessment.scores for assessment in assessments}
    metrics["train"] = {
        "seconds": fitted.seconds,
        "epochs": fitted.epochs,
        "tokens_per_second": fitted.tokens_per_second,
    }
    # Written last, so that it marks a finished run.
    text = json.dumps(metrics, indent=2, ensure_ascii=False)
    write_text(job.folder / run_folder.METRICS, text + "\n")
    return metrics


def _csv(history: list[Row]) -> str:
    text = io.StringIO()
    names = dict.fromkeys(["epoch", "loss", *(name for row in history for name in row)])
    writer = csv.DictWriter(text, list(names), lineterminator="\n")
    writer.writeheader()
    writer.writerows(history)
    return text.getvalue()
