"""What happens around each epoch: timing, dev scores, checkpoints and early stopping."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

import pytorch_lightning as pl
import torch

from nerkit.errors import NerkitError
from nerkit.evaluation.scores import quick_f1
from nerkit.training import checkpoints
from nerkit.training.job import Job, Row
from nerkit.training.progress import Progress, pace


def best_epoch(history: list[Row]) -> int:
    """By dev F1. Of equals, and with no dev data, the latest."""
    return int(max(history, key=lambda row: (row.get("dev_f1", 0), row["epoch"]))["epoch"])


def out_of_patience(history: list[Row], patience: int | None) -> bool:
    scores = [row.get("dev_f1", 0) for row in history]
    # On little data F1 can stay at 0 for many epochs while the loss falls.
    if not patience or not any(scores):
        return False
    return len(scores) - 1 - scores.index(max(scores)) >= patience


class Epochs(pl.Callback):
    """The history is all its state: the best score and the patience left follow from that."""

    def __init__(self, job: Job, progress: Progress, record: Callable[[list[Row]], None]) -> None:
        self.job, self.progress, self.record = job, progress, record
        self.history: list[Row] = []

    def state_dict(self) -> dict[str, Any]:
        return {"history": self.history}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.history = state["history"]

    def on_train_epoch_start(self, trainer: pl.Trainer, module: Any) -> None:
        self.started, self.tokens = time.perf_counter(), 0
        self.loss = torch.zeros((), device=module.device)

    def on_train_batch_end(
        self, trainer: pl.Trainer, module: Any, outputs: Any, example: Any, number: int
    ) -> None:
        self.loss += outputs["total"]
        self.tokens += len(example.gold)
        if number % 16 == 0:
            seconds, batches = time.perf_counter() - self.started, len(module.batches)
            done = len(self.history) * batches + number + 1
            left = (trainer.max_epochs or 0) * batches - done
            status = pace(self.tokens * trainer.world_size / seconds, left * seconds / (number + 1))
            self.progress.update(
                f"epoch {len(self.history) + 1}/{trainer.max_epochs}", status, done
            )

    def on_train_epoch_end(self, trainer: pl.Trainer, module: Any) -> None:
        row = self._row(trainer, module)
        self.history.append(row)
        improved = best_epoch(self.history) == row["epoch"]
        # Best first: a run killed between the two redoes this epoch, and comes to the same.
        if improved:
            trainer.save_checkpoint(self.job.folder / checkpoints.BEST, weights_only=True)
        trainer.save_checkpoint(self.job.folder / checkpoints.LAST, weights_only=False)
        trainer.should_stop = out_of_patience(self.history, self.job.settings.trainer.patience)
        if trainer.is_global_zero:
            epochs_left = 0 if trainer.should_stop else (trainer.max_epochs or 0) - row["epoch"]
            speed = pace(
                row["tokens_per_second"], epochs_left * (time.perf_counter() - self.started)
            )
            self.progress.print_row(row, remark=speed + ("  best" if improved else ""))
            for logger in trainer.loggers:
                logger.log_metrics(row, len(self.history))
            self.record(self.history)

    def _row(self, trainer: pl.Trainer, module: Any) -> Row:
        totals = torch.stack([self.loss, self.loss.new_tensor(self.tokens)])
        loss, tokens = trainer.strategy.reduce(totals, reduce_op="sum").tolist()
        seconds = time.perf_counter() - self.started
        epoch = len(self.history) + 1
        if not (math.isfinite(loss) and all(p.isfinite().all() for p in module.parameters())):
            raise NerkitError(
                f"training diverged in epoch {epoch}: the loss or the weights became NaN or "
                "infinite. Lower trainer.learning_rate, or set trainer.precision=32."
            )
        row = {"epoch": epoch, "loss": loss / tokens}
        if dev := self.job.splits.dev.sentences:
            row["dev_f1"] = float(quick_f1(dev, module.predict_tags(dev), self.job.tagset.task))
        return row | {"seconds": seconds, "tokens_per_second": tokens / seconds}
