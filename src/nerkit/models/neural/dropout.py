"""Dropout whose mask costs a few random bits for each number."""

import torch
from torch import Tensor, nn

_LEVELS = 2**16


class Dropout(nn.Dropout):
    def forward(self, x: Tensor) -> Tensor:
        if not (self.training and self.p and x.is_cpu):
            return super().forward(x)
        # One 64-bit draw serves four numbers.
        bits = torch.empty(x.numel() // 4 + 1, dtype=torch.int64).random_(-(2**63), None)
        levels = bits.view(torch.int16)[: x.numel()].view(x.shape)
        kept = levels >= int(self.p * _LEVELS) - _LEVELS // 2
        return x * kept.to(x.dtype).div_(1 - self.p)
