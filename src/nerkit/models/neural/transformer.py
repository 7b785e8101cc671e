"""A Hugging Face encoder as the network's embedder."""

from __future__ import annotations

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Self

import torch
from torch import Tensor, nn

from nerkit.errors import NerkitError
from nerkit.features.encoded import SUBWORDS, Ragged
from nerkit.features.encoding import Encoder
from nerkit.features.windows import Framing
from nerkit.models.neural import hub
from nerkit.models.neural.batch import moved
from nerkit.models.neural.network import Network
from nerkit.models.neural.scorer import NeuralScorer
from nerkit.models.neural.settings import TransformerSettings

if TYPE_CHECKING:
    from jaxtyping import Float, Int

    from nerkit.features.tagset import TagSet
    from nerkit.models.base import ModelState
    from nerkit.models.neural.batch import Batch

WIDEST = 512  # unless model.window says more: attention costs the square of the width
PIECES_AT_ONCE = 4096  # outside training, to bound the memory that an endless sentence takes
# What a config may say of code: classes to import, and kernels to fetch from the hub.
_CODE = ("_", "auto_map", "attn_implementation", "experts_implementation", "quantization_config")


class TransformerEmbedder(nn.Module):
    """The encoder's last state at the first piece of each token."""

    def __init__(self, model: Any, framing: Framing, settings: TransformerSettings) -> None:
        super().__init__()
        self.model, self.framing = model, framing
        self.size = model.config.hidden_size
        # A recurrent layer drops out its own input.
        self.dropout = nn.Dropout(0 if settings.layers else settings.dropout)
        self.bfloat16 = False  # set for training on a CPU
        self._frozen = _frozen_parts(model, settings.frozen_layers)
        for part in self._frozen:
            part.requires_grad_(False)

    def train(self, mode: bool = True) -> Self:
        super().train(mode)
        for part in self._frozen:
            part.eval()
        return self

    def forward(self, batch: Batch) -> Float[Tensor, "tokens size"]:
        ids, values, offsets = (each.cpu().numpy() for each in batch.parts[SUBWORDS])
        starts = nn.functional.pad(batch.layout.mask.sum(0).cumsum(0), (1, 0))
        sentences = Ragged(batch.types.cpu().numpy(), starts.cpu().numpy())
        windows = self.framing.windows(Ragged(ids[values], offsets), sentences)
        grid, mask, cells = moved(list(map(torch.from_numpy, windows)), batch.types.device)
        rows = len(grid) if self.training else max(1, PIECES_AT_ONCE // grid.shape[1])
        states = torch.cat(list(map(self._states, grid.split(rows), mask.split(rows))))
        return self.dropout(states.flatten(0, 1).index_select(0, cells))

    def _states(
        self, ids: Int[Tensor, "windows width"], mask: Int[Tensor, "windows width"]
    ) -> Float[Tensor, "windows width size"]:
        with torch.autocast("cpu", torch.bfloat16, enabled=self.bfloat16):
            return self.model(input_ids=ids, attention_mask=mask)[0].float()


class TransformerScorer(NeuralScorer):
    def state(self) -> ModelState:
        state, embedder = super().state(), self.network.embedder
        assert isinstance(embedder, TransformerEmbedder)
        config = json.loads(embedder.model.config.to_json_string(use_diff=False))
        own = {"config": _without_code(config), "framing": asdict(embedder.framing)}
        return type(state)("transformer", state.settings | own, state.vocabularies, state.arrays)


def pretrained(settings: TransformerSettings, tagset: TagSet) -> TransformerScorer:
    """A new tagger on the encoder that the settings name."""
    model, tokenizer = hub.pretrained(settings.encoder)
    if not _is_encoder(model.config.model_type):
        raise NerkitError(
            f"model.encoder={settings.encoder} is a {model.config.model_type} model, which is not "
            "a text encoder. Choose one of BERT's kind."
        )
    encoder = Encoder({}, pieces={SUBWORDS: hub.pieces_of(tokenizer)})
    return _scorer(settings, encoder, model, _framing(settings, model, tokenizer), tagset)


def restore(state: ModelState, tagset: TagSet) -> TransformerScorer:
    """From the saved config and arrays alone. Only transformers' own classes are built."""
    transformers = hub.library("A transformer that was not exported")
    plain = dict(state.settings)
    config, framing = _without_code(plain.pop("config")), Framing(**plain.pop("framing"))
    if not _is_encoder(config["model_type"]):
        raise NerkitError(
            f"transformers {transformers.__version__} has no text encoder of type "
            f"{config['model_type']!r}. Upgrade transformers."
        )
    encoder = Encoder.restore(state.vocabularies, state.arrays)
    with torch.random.fork_rng(devices=[]):  # loading leaves the caller's random numbers alone
        model = transformers.AutoModel.from_config(
            transformers.AutoConfig.for_model(**config), trust_remote_code=False, dtype="float32"
        )
        scorer = _scorer(TransformerSettings(**plain), encoder, model, framing, tagset)
    network = scorer.network.eval()
    network.load_state_dict(
        {name: torch.tensor(state.arrays[name]) for name in network.state_dict()}
    )
    return scorer


def _scorer(
    settings: TransformerSettings, encoder: Encoder, model: Any, framing: Framing, tagset: TagSet
) -> TransformerScorer:
    embedder = TransformerEmbedder(model, framing, settings)
    return TransformerScorer(settings, encoder, Network(settings, embedder, tagset), tagset)


def _frozen_parts(model: Any, layers: int | str) -> list[nn.Module]:
    if not isinstance(layers, int):
        return [model]
    # With the input table still, pieces outside the corpus stay as usable as those in it. The
    # pooler is never used, and DDP objects to a tuned weight that gets no gradient.
    parts = [model.get_input_embeddings(), getattr(model, "pooler", None)]
    if layers:
        depth = model.config.num_hidden_layers
        stacks = (each for each in model.modules() if isinstance(each, nn.ModuleList))
        stack = next((each for each in stacks if len(each) == depth), nn.ModuleList())
        if layers > len(stack):
            raise NerkitError(
                f"model.frozen_layers={layers} is impossible: the encoder has {len(stack)} "
                "separate layers. Give fewer, or all."
            )
        parts += [getattr(model, "embeddings", None), *stack[:layers]]
    return [part for part in parts if part is not None]


def _framing(settings: TransformerSettings, model: Any, tokenizer: Any) -> Framing:
    example = tokenizer("a", return_special_tokens_mask=True)
    ids, special = example["input_ids"], example["special_tokens_mask"]
    opening, closing = ids[: special.index(0)], ids[len(ids) - special[::-1].index(0) :]
    limit = min(tokenizer.model_max_length, _positions(model))
    width, least = settings.window or min(limit, WIDEST), len(opening) + len(closing) + 1
    if not least <= width <= limit:
        raise NerkitError(
            f"model.window={width} is impossible: {settings.encoder} takes {least} to {limit}."
        )
    first = tokenizer(" 龘", add_special_tokens=False)["input_ids"][:1]
    blank = first[0] if first and not tokenizer.decode(first).strip() else None
    padding = tokenizer.pad_token_id or 0
    return Framing(opening, closing, padding, width, blank, settings.unit != "char")


def _positions(model: Any) -> int:
    """RoBERTa and MPNet number positions from after the padding's id: their 514 rows hold 512."""
    table = getattr(getattr(model, "embeddings", None), "position_embeddings", None)
    padding = getattr(table, "padding_idx", None)
    rows = getattr(model.config, "max_position_embeddings", 0)
    return WIDEST if rows <= 0 else rows if padding is None else rows - padding - 1


def _is_encoder(model_type: str) -> bool:
    from transformers.models.auto import modeling_auto as auto

    return model_type not in auto.MODEL_FOR_SEQ_TO_SEQ_CAUSAL_LM_MAPPING_NAMES and (
        model_type in auto.MODEL_FOR_MASKED_LM_MAPPING_NAMES
        or model_type in auto.MODEL_FOR_TOKEN_CLASSIFICATION_MAPPING_NAMES
    )


def _without_code(config: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _without_code(value) if isinstance(value, dict) else value
        for key, value in config.items()
        if not key.startswith(_CODE)
    }
