"""nerkit.CRF beside pytorch-crf: speed on the CPU, tensor operations, and growth with length.

python scripts/benchmark_crf.py [speed] [operations] [length]
"""

import argparse
import copy
import statistics
import time
import tracemalloc
from collections.abc import Callable

import torch
import torchcrf
from torch.utils._python_dispatch import TorchDispatchMode

import nerkit

SHAPES = [(32, 50, 9), (64, 100, 17), (32, 128, 37), (32, 128, 73), (8, 2000, 17), (1, 30, 9)]
JOBS = ("loss with gradient", "decode")
Job = Callable[[], object]


def jobs(shape: tuple[int, int, int], backend: str = "auto") -> dict[str, tuple[Job, Job]]:
    """Each job for nerkit and for pytorch-crf, on one ragged batch, once they are seen to agree."""
    batch, length, tags = shape
    torch.manual_seed(0)
    ours, theirs = nerkit.CRF(tags, True, backend), torchcrf.CRF(tags, True)
    ours.load_state_dict(theirs.state_dict())
    emissions = torch.randn(shape, requires_grad=True)
    gold = torch.randint(tags, (batch, length))
    lengths = torch.randint(length // 2, length + 1, (batch,))
    lengths[0] = length
    mask = torch.arange(length) < lengths[:, None]

    def train(layer: torch.nn.Module, emissions: torch.Tensor = emissions) -> Job:
        inputs = [emissions, *layer.parameters()]
        return lambda: torch.autograd.grad(-layer(emissions, gold, mask), inputs)

    def decode(layer: torch.nn.Module) -> Job:
        def run() -> object:
            with torch.no_grad():
                return layer.decode(emissions, mask)

        return run

    # In float32, pytorch-crf's own gradient drifts on long sentences.
    exact = copy.deepcopy(theirs).double()
    expected = train(exact, emissions.double())()
    torch.testing.assert_close(train(ours)(), expected, rtol=1e-4, atol=1e-4, check_dtype=False)
    assert decode(ours)() == exact.decode(emissions.double(), mask)
    return {JOBS[0]: (train(ours), train(theirs)), JOBS[1]: (decode(ours), decode(theirs))}


def milliseconds(*sides: Job, rounds: int = 3, seconds: float = 0.15) -> list[float]:
    """The median time of each side. They take turns, so that a busy moment hits both."""
    times: list[list[float]] = [[] for _ in sides]
    for _ in range(rounds):
        for side, own in zip(sides, times, strict=True):
            deadline = time.perf_counter() + seconds
            while (began := time.perf_counter()) < deadline:
                side()
                own.append(time.perf_counter() - began)
    return [1000 * statistics.median(own) for own in times]


def speed() -> None:
    print(f"{'':20}{'batch, length, tags':22}{'nerkit ms':>10}{'pytorch-crf ms':>16}{'ratio':>8}")
    by_shape = {shape: jobs(shape) for shape in SHAPES}
    for job in JOBS:
        ratios = []
        for shape, sides in by_shape.items():
            ours, theirs = milliseconds(*sides[job])
            ratios.append(theirs / ours)
            print(f"{job:20}{shape!s:22}{ours:10.3f}{theirs:16.2f}{ratios[-1]:8.1f}")
        print(f"{job:20}{'geometric mean':48}{statistics.geometric_mean(ratios):8.1f}")


class Counter(TorchDispatchMode):
    count = 0

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        self.count += 1
        return operation(*args, **(kwargs or {}))


def operations() -> None:
    print('Tensor operations dispatched at (32, 128, 17) with backend="torch", views included')
    for job, sides in jobs((32, 128, 17), "torch").items():
        counts = []
        for side in sides:
            with Counter() as counter:
                side()
            counts.append(counter.count)
        ours, theirs = counts
        print(f"{job:20}nerkit {ours:5}   pytorch-crf {theirs:6}   1 to {theirs / ours:.1f}")


def length() -> None:
    print("Ten times the length: time, and peak memory beyond the inputs")
    for shape in (8, 2000, 17), (8, 20_000, 17):
        crf = nerkit.CRF(shape[2], batch_first=True)
        emissions, gold = torch.randn(shape, requires_grad=True), torch.randint(shape[2], shape[:2])

        def train(crf=crf, emissions=emissions, gold=gold) -> object:
            return torch.autograd.grad(crf.loss(emissions, gold), [emissions, *crf.parameters()])

        def decode(crf=crf, emissions=emissions) -> object:
            return crf.decode(emissions)

        for job, run in zip(JOBS, (train, decode), strict=True):
            (taken,) = milliseconds(run)
            # On the CPU path every array comes from NumPy or Numba, and both report to this.
            tracemalloc.start()
            run()
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(f"{job:20}{shape!s:22}{taken:8.1f} ms{peak / 1e6:8.1f} MB")


def main() -> None:
    parts = {"speed": speed, "operations": operations, "length": length}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default: all)")
    names = parser.parse_args().parts or list(parts)
    if unknown := set(names) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    print(f"torch {torch.__version__}, {torch.get_num_threads()} threads")
    for name in names:
        print()
        parts[name]()


if __name__ == "__main__":
    main()
