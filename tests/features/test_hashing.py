from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nerkit.corpus.sentence import Sentence
from nerkit.errors import NerkitError
from nerkit.features.hashing import Extractor, Index, number
from nerkit.features.templates import built_in, parse

TOKENS = st.sampled_from(["a", "b", "/", "a/", "_B-1", "\0", "\ud800", "中"]) | st.text(max_size=5)
TEMPLATES = [
    *parse(["U:%x[-3,0]", "U:%x[2,0]", "U:%x[0,0]/%x[1,0]", "U"], "t"),
    *built_in("word")[::4],
]


def hash_of(text):
    value = 0
    for character in text:
        value = (value * 0x5851F42D4C957F2D + ord(character) + 1) % 2**64
    return value


@given(st.lists(st.lists(TOKENS, max_size=5), max_size=4))
def test_a_key_is_the_hash_of_the_features_text(token_lists):
    sentences = [Sentence(tuple(tokens)) for tokens in token_lists]
    expected = [
        [hash_of(template.expand(sentence, position)) for template in TEMPLATES]
        for sentence in sentences
        for position in range(len(sentence.tokens))
    ]
    assert Extractor(TEMPLATES).keys(sentences).view(np.uint64).tolist() == expected


@pytest.mark.parametrize("size", [0, 1, 50_000])
def test_keys_are_numbered_and_found_as_a_dict_would(size):
    keys = np.random.default_rng(0).integers(-size, size + 1, size) << 20
    counts = Counter(keys.tolist())
    places = {key: place for place, key in enumerate(counts)}
    ids, first, found_counts = number(keys)
    assert ids.tolist() == [places[key] for key in keys.tolist()]
    assert found_counts.tolist() == list(counts.values())
    assert Index(keys[first]).find(np.append(keys, 1)).tolist() == [*ids, -1]


def test_a_missing_column_is_explained():
    with pytest.raises(NerkitError, match=r"test\.txt:7: .* 2 columns .* has 1"):
        Extractor(parse(["U:%x[0,1]"], "t")).keys([Sentence(("a",), path="test.txt", line=7)])
