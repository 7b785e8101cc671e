"""The tagger that tutorials build, as the peer in the benchmarks.

Word embeddings, a packed bidirectional nn.LSTM, pytorch-crf, shuffled batches and Adam.
"""

import random
from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.utils.rnn import pack_padded_sequence, pad_packed_sequence, pad_sequence
from torchcrf import CRF

from nerkit.corpus.sentence import Sentence


class UsualRecipe(nn.Module):
    def __init__(
        self, train: Sequence[Sentence], embedding_size: int = 100, hidden_size: int = 128
    ) -> None:
        super().__init__()
        words = dict.fromkeys(token for sentence in train for token in sentence.tokens)
        self.words = {word: number for number, word in enumerate(words, 2)}
        self.tags = sorted({tag for sentence in train for tag in sentence.tags})
        self.embedding = nn.Embedding(len(self.words) + 2, embedding_size, padding_idx=0)
        self.lstm = nn.LSTM(embedding_size, hidden_size, batch_first=True, bidirectional=True)
        self.linear = nn.Linear(2 * hidden_size, len(self.tags))
        self.crf = CRF(len(self.tags), batch_first=True)

    def ids(self, tokens: Sequence[str]) -> Tensor:
        return torch.tensor([self.words.get(token, 1) for token in tokens])

    def forward(self, sentences: list[Tensor]) -> tuple[Tensor, Tensor]:
        words = pad_sequence(sentences, batch_first=True)
        lengths = [len(sentence) for sentence in sentences]
        packed = pack_padded_sequence(self.embedding(words), lengths, True, enforce_sorted=False)
        states, _ = pad_packed_sequence(self.lstm(packed)[0], batch_first=True)
        return self.linear(states), words != 0

    def examples(self, sentences: Sequence[Sentence]) -> list[tuple[Tensor, Tensor]]:
        return [
            (self.ids(s.tokens), torch.tensor([self.tags.index(tag) for tag in s.tags]))
            for s in sentences
        ]

    def train_epoch(
        self,
        examples: list[tuple[Tensor, Tensor]],
        optimizer: torch.optim.Optimizer,
        size: int = 32,
    ) -> None:
        random.shuffle(examples)
        for start in range(0, len(examples), size):
            words, tags = map(list, zip(*examples[start : start + size], strict=True))
            emissions, mask = self(words)
            loss = -self.crf(emissions, pad_sequence(tags, batch_first=True), mask, "mean")
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()

    @torch.inference_mode()
    def tag(self, sentences: Sequence[Sequence[str]], size: int = 32) -> list[list[str]]:
        paths = []
        for start in range(0, len(sentences), size):
            paths += self.crf.decode(*self([self.ids(s) for s in sentences[start : start + size]]))
        return [[self.tags[number] for number in path] for path in paths]
