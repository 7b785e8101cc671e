"""Sentences to the integer arrays that a network reads."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count

import numpy as np

from nerkit.corpus.sentence import Sentence
from nerkit.features.bigrams import Bigrams
from nerkit.features.encoded import Encoded, Ragged, offsets_of
from nerkit.features.normalize import shape, spelling
from nerkit.features.vocabulary import Vocabulary

BIGRAM_KEYS = "bigram_keys"


@dataclass(frozen=True, slots=True)
class Encoder:
    """Which inputs it makes follows from which vocabularies it has."""

    vocabularies: dict[str, Vocabulary]  # "words", and maybe "shapes" and "chars"
    bigrams: Bigrams | None = None

    @classmethod
    def empty(cls, inputs: Collection[str]) -> Encoder:
        bigrams = Bigrams(np.empty(0, np.int64)) if "bigrams" in inputs else None
        return cls({name: Vocabulary() for name in inputs if name != "bigrams"}, bigrams)

    @classmethod
    def restore(
        cls, vocabularies: Mapping[str, list[str]], arrays: Mapping[str, np.ndarray]
    ) -> Encoder:
        bigrams = Bigrams(arrays[BIGRAM_KEYS]) if BIGRAM_KEYS in arrays else None
        return cls({name: Vocabulary(entries) for name, entries in vocabularies.items()}, bigrams)

    def saved(self) -> tuple[dict[str, list[str]], dict[str, np.ndarray]]:
        """The arguments of `restore`."""
        entries = {name: vocabulary.entries for name, vocabulary in self.vocabularies.items()}
        return entries, {BIGRAM_KEYS: self.bigrams.keys} if self.bigrams else {}

    def sizes(self) -> dict[str, int]:
        """The number of rows that each of the network's tables needs."""
        sizes = {name: len(vocabulary) for name, vocabulary in self.vocabularies.items()}
        return sizes | ({"bigrams": len(self.bigrams)} if self.bigrams else {})

    def extended(self, sentences: Sequence[Sentence], min_counts: Mapping[str, int]) -> Encoder:
        """This encoder with the words, characters and bigrams of training sentences added."""
        spellings, types = _types(sentences)
        frequencies = np.bincount(types.values).tolist()
        vocabularies = {}
        for name, vocabulary in self.vocabularies.items():
            counts: Counter[str] = Counter()
            for spelt, frequency in zip(spellings, frequencies, strict=True):
                for entry in spelt if name == "chars" else [_FORMS[name](spelt)]:
                    counts[entry] += frequency
            vocabularies[name] = vocabulary.extended(counts, min_counts.get(name, 1))
        bigrams = self.bigrams
        if bigrams:
            words = vocabularies["words"].ids(map(str.lower, spellings))[types.values]
            bigrams = bigrams.extended(replace(types, values=words), min_counts["bigrams"])
        return Encoder(vocabularies, bigrams)

    def encode(self, sentences: Sequence[Sentence]) -> Encoded:
        spellings, types = _types(sentences)
        by_type = {
            name: self.vocabularies[name].ids(map(form, spellings))
            for name, form in _FORMS.items()
            if name in self.vocabularies
        }
        parts, by_token = {}, {}
        if "chars" in self.vocabularies:
            characters = self.vocabularies["chars"].ids("".join(spellings))
            parts["chars"] = Ragged(characters, offsets_of(map(len, spellings)))
        if self.bigrams:
            words = replace(types, values=by_type["words"][types.values])
            by_token["bigrams"] = self.bigrams.ids(words)
        return Encoded(types, by_type, parts, by_token)


_FORMS = {"words": str.lower, "shapes": shape}


def _types(sentences: Sequence[Sentence]) -> tuple[list[str], Ragged]:
    """The spelling of each distinct token, and each sentence as indices into those."""
    numbers: defaultdict[str, int] = defaultdict(count().__next__)
    tokens = chain.from_iterable(sentence.tokens for sentence in sentences)
    types = np.fromiter(map(numbers.__getitem__, tokens), np.int32)
    offsets = offsets_of(len(sentence.tokens) for sentence in sentences)
    return [spelling(token) for token in numbers], Ragged(types, offsets)
