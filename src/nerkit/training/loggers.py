"""Experiment trackers, through Lightning's loggers. Every run writes log.csv without one."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nerkit.errors import NerkitError
from nerkit.training.settings import LoggerSettings, RunSettings

if TYPE_CHECKING:
    from pytorch_lightning.loggers import Logger


def check_installed(logger: LoggerSettings) -> None:
    if logger.name != "csv" and not find_spec(logger.name):
        raise NerkitError(f"logger={logger.name} needs its package: pip install {logger.name}")


def loggers_for(settings: RunSettings, folder: Path) -> list[Logger]:
    if settings.logger.name == "csv":
        return []
    from pytorch_lightning import loggers

    kinds: dict[str, tuple[Any, dict[str, Any]]] = {
        "tensorboard": (loggers.TensorBoardLogger, {"save_dir": folder}),
        "mlflow": (loggers.MLFlowLogger, {"run_name": folder.name}),
        "wandb": (loggers.WandbLogger, {"save_dir": folder, "name": folder.name}),
    }
    kind, defaults = kinds[settings.logger.name]
    logger = kind(**defaults | settings.logger.options)
    logger.log_hyperparams(settings.model_dump(mode="json", exclude={"logger"}))
    return [logger]
