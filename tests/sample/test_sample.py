"""The bundled corpora, parsed here so that a fault in our readers cannot hide one in the data."""

from importlib.resources import files
from itertools import pairwise

import pytest

SPLITS = ("train", "dev", "test")
LABELS = ("PER", "ORG", "LOC")
SIZES = {"en": (1014, 133, 187), "zh": (399, 53, 73)}

pytestmark = pytest.mark.parametrize("language", SIZES)


def read(language, *splits):
    """Each sentence of the splits as a pair of its tokens and its tags."""
    sentences = []
    for split in splits:
        text = (files("nerkit.sample") / f"{language}.{split}.conll").read_text(encoding="utf-8")
        for block in text.split("\n\n"):
            tokens, tags = zip(*(line.split("\t") for line in block.splitlines()), strict=True)
            sentences.append((tokens, tags))
    return sentences


def names(sentences):
    found = []
    for tokens, tags in sentences:
        for token, tag in zip(tokens, tags, strict=True):
            if tag.startswith("B-"):
                found.append(token)
            elif tag.startswith("I-"):
                found[-1] += f" {token}"
    return found


def masked(tokens, tags):
    pairs = zip(tokens, tags, strict=True)
    return tuple(token if tag == "O" else tag for token, tag in pairs if not tag.startswith("I-"))


def test_splits_have_the_documented_sizes(language):
    assert tuple(len(read(language, split)) for split in SPLITS) == SIZES[language]


@pytest.mark.parametrize("split", SPLITS)
def test_tags_are_well_formed_bio_over_every_label(language, split):
    used = set()
    for _, tags in read(language, split):
        used.update(tags)
        for previous, tag in pairwise(("O", *tags)):
            assert not tag.startswith("I-") or previous[2:] == tag[2:], tags
    assert used == {"O"} | {f"{prefix}-{label}" for prefix in "BI" for label in LABELS}


def test_a_token_is_one_word_or_one_chinese_character(language):
    for tokens, _ in read(language, *SPLITS):
        assert " ".join(tokens).split() == list(tokens)
        assert language != "zh" or all(len(token) == 1 for token in tokens)


def test_no_sentence_repeats_within_or_across_splits(language):
    texts = [tokens for tokens, _ in read(language, *SPLITS)]
    assert len(set(texts)) == len(texts)


@pytest.mark.parametrize("split", ["dev", "test"])
def test_held_out_names_are_mostly_unseen(language, split):
    seen = set(names(read(language, "train")))
    mentions = names(read(language, split))
    assert sum(name not in seen for name in mentions) > 0.6 * len(mentions)


def test_sentences_differ_in_more_than_their_names(language):
    frames = [masked(*sentence) for sentence in read(language, *SPLITS)]
    assert len(set(frames)) > 0.97 * len(frames)
