"""What a run trains on, and at what precision. All that is specific to CUDA is here."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import torch

from nerkit.errors import NerkitError
from nerkit.training.settings import TrainerSettings


@dataclass(frozen=True, slots=True)
class Hardware:
    cuda: bool
    devices: int | list[int]  # on each node, as Lightning takes them
    processes: int  # on each node
    threads: int  # for each process
    precision: str  # for Lightning
    bfloat16_lstm: bool


def hardware_for(trainer: TrainerSettings) -> Hardware:
    gpus = torch.cuda.device_count() if trainer.accelerator != "cpu" else 0
    if trainer.accelerator in ("gpu", "cuda") and not gpus:
        raise NerkitError(
            f"trainer.accelerator={trainer.accelerator}, but torch {torch.__version__} finds no "
            "CUDA device. Add trainer.accelerator=cpu, or install a CUDA build of torch."
        )
    chosen = max(1, gpus) if trainer.devices == "auto" else trainer.devices
    numbers = list(range(chosen) if isinstance(chosen, int) else chosen)
    if not numbers or (gpus and max(numbers) >= gpus):
        raise NerkitError(f"trainer.devices={chosen} is impossible: there are {gpus} CUDA devices.")
    threads = trainer.threads or min(torch.get_num_threads(), _cores())
    threads = max(1, threads // len(numbers))
    precision = "32-true" if trainer.precision in ("auto", "32") else trainer.precision
    if gpus:
        return Hardware(True, numbers, len(numbers), threads, precision, False)
    # On a CPU, mixed precision means the LSTM alone in bfloat16: nothing else gains from it.
    bfloat16 = _has_bfloat16() if trainer.precision == "auto" else precision != "32-true"
    return Hardware(False, len(numbers), len(numbers), threads, "32-true", bfloat16)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _has_bfloat16() -> bool:
    """Without these instructions bfloat16 is emulated, and many times slower than float32."""
    return torch.cpu._is_avx512_bf16_supported() and torch.ops.mkldnn._is_mkldnn_bf16_supported()


@contextmanager
def tuned_threads(threads: int) -> Iterator[None]:
    """Set torch's thread count, and flush denormals, which would slow the later epochs."""
    before = torch.get_num_threads()
    torch.set_flush_denormal(True)
    torch.set_num_threads(threads)
    try:
        yield
    finally:
        torch.set_num_threads(before)
        torch.set_flush_denormal(False)
