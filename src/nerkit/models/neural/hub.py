"""What is taken from a Hugging Face encoder, by name or folder, when training starts."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import torch

from nerkit.errors import NerkitError
from nerkit.features.pieces import Pieces

if TYPE_CHECKING:
    from jaxtyping import Float
    from torch import Tensor


def library(user: str) -> Any:
    """The transformers package, without its banners."""
    try:
        import transformers
    except ImportError:
        raise NerkitError(
            f"{user} needs the optional extra: pip install '.[transformers]' in nerkit's folder, "
            "or pip install transformers."
        ) from None
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    return transformers


def pretrained(name: str) -> tuple[Any, Any]:
    """The encoder and its tokenizer. Code that comes with a model is never run."""
    transformers = library(name)
    try:
        tokenizer = transformers.AutoTokenizer.from_pretrained(name, trust_remote_code=False)
        model = transformers.AutoModel.from_pretrained(name, trust_remote_code=False)
    except (OSError, ValueError) as error:
        raise NerkitError(
            f"{name}: cannot be loaded as a Hugging Face encoder: {str(error).splitlines()[0]} "
            "Give a model's name on huggingface.co, or its folder."
        ) from None
    return model.float(), tokenizer


def pieces_of(tokenizer: Any) -> Pieces:
    return Pieces(np.frombuffer(bytearray(tokenizer.backend_tokenizer.to_str().encode()), np.uint8))


def static_vectors(name: str, size: int) -> tuple[Pieces, Float[Tensor, "pieces size"]]:
    """The encoder's input table, cut down to its `size` principal components."""
    model, tokenizer = pretrained(name)
    pieces = pieces_of(tokenizer)
    table = model.get_input_embeddings().weight.detach()[: len(pieces)]
    table = table - table.mean(0)
    components = torch.linalg.eigh((table.T @ table).double()).eigenvectors.flip(1)
    return pieces, table @ components[:, :size].float()
