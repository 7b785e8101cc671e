"""Checkpoints that hold the whole model, as plain values, and are written whole or not at all."""

from pathlib import Path
from typing import Any

import torch
from pytorch_lightning.plugins.io import TorchCheckpointIO

from nerkit.atomic import staged
from nerkit.errors import located
from nerkit.inference.folder import SavedModel, to_plain
from nerkit.training.run_folder import CHECKPOINTS

BEST, LAST = Path(CHECKPOINTS, "best.ckpt"), Path(CHECKPOINTS, "last.ckpt")


def add_model(checkpoint: dict[str, Any], saved: SavedModel) -> None:
    """Make the checkpoint enough by itself to tag with or to export."""
    weights = checkpoint["state_dict"]  # a tensor named twice is stored once
    arrays = {
        name: weights.get(f"network.{name}", torch.from_numpy(array))
        for name, array in saved.state.arrays.items()
    }
    checkpoint["nerkit"] = {"model": to_plain(saved), "arrays": arrays}


class AtomicCheckpoints(TorchCheckpointIO):
    def save_checkpoint(self, checkpoint: dict, path: Any, storage_options: Any = None) -> None:
        try:
            with staged(Path(path)) as draft, draft.open("wb") as file:
                torch.save(checkpoint, file)
        except (OSError, RuntimeError) as error:
            cause = getattr(error.__context__, "strerror", None) or getattr(
                error, "strerror", error
            )
            message = f"could not be saved: {cause}. The previous checkpoint, if any, is whole."
            raise located(path, None, message) from None

    def load_checkpoint(self, path: Any, *_: Any, **__: Any) -> dict[str, Any]:
        try:
            return torch.load(path, "cpu", weights_only=True)
        except Exception:  # torch raises many kinds for a damaged file
            raise located(path, None, "damaged. Remove it to start the run afresh.") from None
