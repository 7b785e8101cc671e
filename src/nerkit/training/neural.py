"""Train a network with Lightning."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pytorch_lightning as pl
import torch
from pytorch_lightning.plugins.environments import LightningEnvironment
from pytorch_lightning.strategies import DDPStrategy

from nerkit.errors import NerkitError
from nerkit.inference.folder import save
from nerkit.inference.loading import read_model
from nerkit.models.base import Fitted
from nerkit.training import checkpoints, processes, run_folder
from nerkit.training.assembly import assemble
from nerkit.training.devices import Hardware, hardware_for, tuned_threads
from nerkit.training.epochs import Epochs, best_epoch, out_of_patience
from nerkit.training.job import Job, Row
from nerkit.training.loggers import loggers_for
from nerkit.training.module import TaggerModule
from nerkit.training.progress import Progress

log = logging.getLogger(__name__)


def fit(job: Job, record: Callable[[list[Row]], None]) -> Fitted:
    hardware = hardware_for(job.settings.trainer)
    # On a CPU each direction of the LSTM gets a thread of its own, and half of the cores.
    threaded = not hardware.cuda and hardware.threads > 1
    threads = hardware.threads // 2 if threaded else hardware.threads
    located = job.settings.model_copy(update={"output_dir": str(job.folder)})
    with processes.launched(located, hardware.processes), tuned_threads(threads), _quiet():
        module = assemble(job, hardware, threaded)
        try:
            history = _train(job, module, hardware, record)
        except (KeyboardInterrupt, SystemExit, NerkitError) as stop:
            _leave_a_model(job, module, stop)
            raise
        finally:
            if torch.distributed.is_initialized():
                torch.distributed.destroy_process_group()
    seconds = sum(row["seconds"] for row in history)
    tokens = sum(row["seconds"] * row["tokens_per_second"] for row in history)
    if processes.rank():
        return Fitted(module.scorer.state(), seconds, len(history), tokens / seconds)
    if len(history) < (module.settings.max_epochs or 0):
        log.info(f"Stopped early: no better dev score in {module.settings.patience} epochs.")
    log.info(f"Keeping epoch {best_epoch(history)} of {len(history)}.")
    state = read_model(job.folder / checkpoints.BEST).state
    return Fitted(state, seconds, len(history), tokens / seconds, history)


def _train(
    job: Job, module: TaggerModule, hardware: Hardware, record: Callable[[list[Row]], None]
) -> list[Row]:
    settings, last = module.settings, job.folder / checkpoints.LAST
    files = checkpoints.AtomicCheckpoints()
    resuming = job.settings.resume and last.exists()
    if resuming:
        history = files.load_checkpoint(last)["callbacks"]["Epochs"]["history"]
        log.info(f"Resuming after epoch {len(history)}.")
        if len(history) >= (settings.max_epochs or 0) or out_of_patience(
            history, settings.patience
        ):
            return history
    world = hardware.processes * settings.num_nodes
    plugins: list[Any] = [files]
    if world == 1:  # or Lightning would take a sweep's SLURM job for a cluster of its own
        plugins.append(LightningEnvironment())
    steps = (settings.max_epochs or 0) * -(-len(module.batches) // world)
    shown = job.settings.progress and not processes.rank()
    with Progress(shown, job.tagset.task, steps) as progress:
        epochs = Epochs(job, progress, record)
        pl.Trainer(
            accelerator="cuda" if hardware.cuda else "cpu",
            devices=hardware.devices,
            num_nodes=settings.num_nodes,
            strategy=DDPStrategy(broadcast_buffers=False) if world > 1 else "auto",
            precision=hardware.precision,  # type: ignore[arg-type]
            max_epochs=settings.max_epochs,
            accumulate_grad_batches=settings.accumulate_grad_batches,
            callbacks=[epochs],
            plugins=plugins,
            logger=(not processes.rank() and loggers_for(job.settings, job.folder)) or False,
            default_root_dir=job.folder,
            use_distributed_sampler=False,
            enable_checkpointing=False,
            enable_progress_bar=False,
            enable_model_summary=False,
        ).fit(module, ckpt_path=last if resuming else None)
    return epochs.history


def _leave_a_model(job: Job, module: TaggerModule, stop: BaseException) -> None:
    """Save the best model so far, and say how to go on."""
    if processes.rank():
        return
    best, interrupted = job.folder / checkpoints.BEST, not isinstance(stop, NerkitError)
    if best.exists() or interrupted:
        saved = read_model(best) if best.exists() else job.saved(module.scorer.state())
        save(saved, job.folder / run_folder.MODEL)
        log.info(f"The best model so far is in {job.folder / run_folder.MODEL}.")
    if interrupted:
        log.info(f"Stopped. To go on, repeat the command with resume=true output_dir={job.folder}")
        raise SystemExit(143 if "SIGTERM" in type(stop).__name__ else 130)


@contextmanager
def _quiet() -> Iterator[None]:
    """Hide Lightning's banners, tips and advice, which are about choices made here on purpose."""
    for name in ("pytorch_lightning", "lightning_fabric"):
        for suffix in ("", ".utilities.rank_zero"):
            logging.getLogger(name + suffix).setLevel(logging.ERROR)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pytorch_lightning|lightning_fabric")
        yield
