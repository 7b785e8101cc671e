"""How long to train, and in what batches, when the settings leave that to the corpus's size."""

from nerkit.training.settings import TrainerSettings


def budget_for(trainer: TrainerSettings, tokens: int) -> TrainerSettings:
    """A small corpus gets smaller batches and more epochs, so that it too has enough steps."""
    scale = tokens / 200_000
    return trainer.model_copy(
        update={
            "batch_tokens": trainer.batch_tokens or round(min(1600, max(64, 800 * scale**0.5))),
            "max_epochs": trainer.max_epochs or round(min(40, max(10, 24 * scale**-0.25))),
        }
    )
