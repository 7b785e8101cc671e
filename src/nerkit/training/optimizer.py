"""AdamW that updates only the embedding rows in the batch, with clipping built in."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import torch
from torch import Tensor
from torch.optim.adamw import adamw


class LazyAdamW(torch.optim.Optimizer):
    """A parameter group with `lazy=True` holds tables, whose rows without a gradient stand still.

    Clipping is here because torch's refuses sparse gradients. Under mixed precision and
    accumulation, `step` sees the gradients summed and unscaled, which is when to clip them.
    """

    def __init__(
        self, groups: Iterable[dict[str, Any]], lr: float, weight_decay: float, clip: float | None
    ) -> None:
        super().__init__(groups, {"lr": lr, "weight_decay": weight_decay, "lazy": False})
        self.clip = clip

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = closure() if closure else None
        with torch.no_grad():
            groups = [
                [
                    (p, *_gradient(p.grad, group["lazy"]))
                    for p in group["params"]
                    if p.grad is not None
                ]
                for group in self.param_groups
            ]
            divisor = None
            if self.clip:
                norm = torch.nn.utils.get_total_norm(
                    [g for group in groups for *_, g in group], foreach=True
                )
                divisor = (norm / self.clip).clamp_(min=1)
            for group, updates in zip(self.param_groups, groups, strict=True):
                if updates:
                    self._update(group, updates, divisor)
        return loss

    def _update(
        self,
        group: dict[str, Any],
        updates: list[tuple[Tensor, Tensor | None, Tensor]],
        divisor: Tensor | None,
    ) -> None:
        wholes, parts = [], []
        for parameter, rows, _ in updates:
            state = self.state[parameter]
            if not state:
                state["step"] = parameter.new_zeros(())
                state["mean"], state["square"] = (torch.zeros_like(parameter) for _ in range(2))
            state["step"] = state["step"].to(parameter.device)  # a checkpoint leaves it on the CPU
            whole = [parameter, state["mean"], state["square"]]
            wholes.append(whole)
            parts.append(whole if rows is None else [t.index_select(0, rows) for t in whole])
        weights, means, squares = map(list, zip(*parts, strict=True))
        adamw(
            weights,
            [gradient.contiguous() for *_, gradient in updates],
            means,
            squares,
            [],
            [self.state[parameter]["step"] for parameter, *_ in updates],
            fused=True,
            grad_scale=divisor,
            amsgrad=False,
            beta1=0.9,
            beta2=0.999,
            lr=group["lr"],
            weight_decay=group["weight_decay"],
            eps=1e-8,
            maximize=False,
        )
        for (_, rows, _), whole, part in zip(updates, wholes, parts, strict=True):
            if rows is not None:
                for table, changed in zip(whole, part, strict=True):
                    table.index_copy_(0, rows, changed)


def _gradient(gradient: Tensor, lazy: bool) -> tuple[Tensor | None, Tensor]:
    """The rows to update, or None for all, and their gradient."""
    if gradient.is_sparse:
        gradient = gradient.coalesce()
        return gradient.indices()[0], gradient.values()
    if lazy:
        rows = gradient.any(dim=1).nonzero()[:, 0]
        return rows, gradient[rows]
    return None, gradient
