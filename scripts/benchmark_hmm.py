"""Baum-Welch: nerkit.HMM beside both of hmmlearn's implementations, from the same start.

python scripts/benchmark_hmm.py
"""

import logging
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from hmmlearn.hmm import CategoricalHMM

from nerkit import HMM

ITERATIONS = 5
# States, symbols, sequences, and the length of each.
CASES = [
    (2, 4, 1, 5_000),
    (3, 4, 1, 100_000),
    (16, 50, 1, 50_000),
    (10, 100, 100, 500),
    (12, 5_000, 2_000, 25),
    (45, 10_000, 800, 25),
]


def with_nerkit(start: HMM, sequences: np.ndarray) -> np.ndarray:
    return start.baum_welch(sequences, ITERATIONS)[0].transitions


def with_hmmlearn(implementation: str, start: HMM, sequences: np.ndarray) -> np.ndarray:
    states, symbols = start.emissions.shape
    peer = CategoricalHMM(
        states,
        n_features=symbols,
        n_iter=ITERATIONS,
        tol=-np.inf,
        init_params="",
        implementation=implementation,
    )
    peer.startprob_, peer.transmat_ = start.start.copy(), start.transitions.copy()
    peer.emissionprob_ = start.emissions.copy()
    return peer.fit(sequences.reshape(-1, 1), [*map(len, sequences)]).transmat_


def best_of(repeats: int, work: Callable[[], np.ndarray]) -> tuple[float, np.ndarray]:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return 1000 * min(times) / ITERATIONS, result


def main() -> None:
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    print("| States | Symbols | Sequences × length | nerkit, ms | scaling | log | Gain |")
    print("|--:|--:|--:|--:|--:|--:|--:|")
    for states, symbols, count, length in CASES:
        drawn, _ = HMM.random(states, symbols, seed=0).sample(count * length, seed=0)
        data = HMM.random(states, symbols, seed=1), drawn.reshape(count, length)
        ours, learnt = best_of(3, partial(with_nerkit, *data))
        scaling, expected = best_of(3, partial(with_hmmlearn, "scaling", *data))
        log, _ = best_of(1, partial(with_hmmlearn, "log", *data))
        np.testing.assert_allclose(learnt, expected, atol=1e-9)
        print(
            f"| {states} | {symbols:,} | {count:,} × {length:,} | {ours:.1f} | {scaling:.1f} |"
            f" {log:.1f} | {min(scaling, log) / ours:.1f}× |"
        )


if __name__ == "__main__":
    main()
