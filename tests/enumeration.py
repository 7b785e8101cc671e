"""The answers to every chain query, found by listing every path."""

from itertools import product

import numpy as np
from hypothesis import strategies as st

from nerkit.chain.scores import Chain


class Enumerated:
    """One sentence. `transitions[t]` scores the step into position t."""

    def __init__(self, emissions, transitions, start, end):
        length, tags = emissions.shape
        self.paths = np.array(list(product(range(tags), repeat=length)), int)
        self.scores = np.zeros(len(self.paths))
        for t, now in enumerate(self.paths.T):
            self.scores += transitions[t, self.paths[:, t - 1], now] if t else start[now]
            self.scores += emissions[t, now] + (end[now] if t == length - 1 else 0)
        self.log_z = np.logaddexp.reduce(self.scores)
        self.possible = self.log_z > -np.inf
        self.chances = np.exp(self.scores - (self.log_z if self.possible else 0))
        self.entropy = -sum(p * np.log(p) for p in self.chances if p)
        self.marginals = np.zeros((length, tags))
        self.edges = np.zeros((length, tags, tags))
        for t, now in enumerate(self.paths.T):
            np.add.at(self.marginals[t], now, self.chances)
            if t:
                np.add.at(self.edges[t], (self.paths[:, t - 1], now), self.chances)

    def score(self, path):
        return self.scores[(self.paths == np.array(path, int)).all(axis=1)].item()

    def best_scores(self, k):
        return [*sorted(self.scores, reverse=True), *[-np.inf] * k][:k]

    def chance(self, holds):
        return sum(p for path, p in zip(self.paths, self.chances, strict=True) if holds(path))


def sentences_of(chain):
    """The rows of each sentence, with its enumeration."""
    tokens, tags = chain.emissions.shape
    transitions = np.broadcast_to(chain.transitions, (tokens, tags, tags))
    for rows in map(slice, chain.offsets[:-1], chain.offsets[1:]):
        yield rows, Enumerated(chain.emissions[rows], transitions[rows], chain.start, chain.end)


@st.composite
def chains(draw, tags=(1, 2, 3, 4), spreads=(1, 1, 30, 150, 10_000), forbidden=(0, 0.3)):
    """Small chains: mild or far apart, with or without -inf, shared or varying transitions."""
    lengths = draw(st.lists(st.integers(0, 5), min_size=1, max_size=4))
    tags, tokens = draw(st.sampled_from(tags)), sum(lengths)
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    spread, share = random.choice(spreads), random.choice(forbidden)

    def scores(*shape):
        return np.where(random.random(shape) < share, -np.inf, random.normal(0, spread, shape))

    transitions = scores(tokens, tags, tags) if draw(st.booleans()) else scores(tags, tags)
    offsets = np.cumsum([0, *lengths])
    return Chain(scores(tokens, tags), offsets, transitions, scores(tags), scores(tags))
