"""How long and how fast to train, when the settings leave that to the model and the corpus."""

from nerkit.models.neural.settings import NetworkSettings, TransformerSettings
from nerkit.training.settings import TrainerSettings


def budget_for(trainer: TrainerSettings, model: NetworkSettings, tokens: int) -> TrainerSettings:
    """A small corpus gets smaller batches and more epochs, so that it too has enough steps."""
    scale = tokens / 200_000
    automatic = {
        "batch_tokens": round(min(1600, max(128, 1200 * scale**0.6))),
        "max_epochs": round(min(40, max(10, 24 * scale**-0.25))),
        # Smaller steps keep more of what a saved model has learnt.
        "learning_rate": 1.5e-3 if model.init_from else 7e-3,
    }
    if isinstance(model, TransformerSettings) and model.frozen_layers != "all":
        automatic = {
            "batch_tokens": round(min(1024, max(256, 1024 * scale**0.5))),
            "max_epochs": round(min(10, max(3, 3 * scale**-0.25))),
            "learning_rate": 1e-3,
        }
    return trainer.model_copy(
        update={key: value for key, value in automatic.items() if getattr(trainer, key) is None}
    )
