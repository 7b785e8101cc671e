"""Ids to one vector for each token."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import torch
from torch import Tensor, nn

from nerkit.models.neural.characters import CharCNN

if TYPE_CHECKING:
    from jaxtyping import Float

    from nerkit.models.neural.batch import Batch
    from nerkit.models.neural.settings import BiLSTMSettings

_SLOTS = {"bigrams": 2}  # ids for each token, where it is not one
_LARGE = ("words", "bigrams")  # a batch touches few of their rows


class Embedder(nn.Module):
    """Joins, in order: `batch.by_type`, the character vector, and `batch.by_token`."""

    def __init__(self, settings: BiLSTMSettings, rows: Mapping[str, int]) -> None:
        super().__init__()
        widths = settings.table_widths()
        self.tables = nn.ModuleDict()
        for name, width in widths.items():
            table = nn.Embedding(rows[name], width, sparse=name in _LARGE)
            nn.init.normal_(table.weight, std=0.1 if name in _LARGE else 0.5)
            self.tables[name] = table
        self.size = sum(w * _SLOTS.get(name, 1) for name, w in widths.items() if name != "chars")
        if "chars" in widths:
            self.chars = CharCNN(widths["chars"], settings.char_size, settings.char_width)
            self.size += self.chars.size

    def large_tables(self) -> list[nn.Module]:
        return [table for name, table in self.tables.items() if name in _LARGE]

    def forward(self, batch: Batch) -> Float[Tensor, "tokens size"]:
        by_type = [self.tables[name](ids) for name, ids in batch.by_type.items()]
        if parts := batch.parts.get("chars"):
            by_type.append(self.chars(self.tables["chars"](parts.ids), parts))
        vectors = torch.cat(by_type, dim=1).index_select(0, batch.types)
        by_token = [self.tables[name](ids).flatten(1) for name, ids in batch.by_token.items()]
        return torch.cat([vectors, *by_token], dim=1) if by_token else vectors
