"""Make sure that two corpora hold the same text, or say where they part."""

from itertools import zip_longest

from nerkit.corpus.sentence import Corpus, Sentence
from nerkit.errors import NerkitError

REMEDY = "Both files must hold the same tokens in the same sentences"


def check_aligned(gold: Corpus, predicted: Corpus) -> None:
    for number, (truth, guess) in enumerate(zip_longest(gold.sentences, predicted.sentences)):
        if truth is None or guess is None:
            extra, last = (truth, predicted) if truth else (guess, gold)
            raise NerkitError(
                f"{_place(extra, 0)}: sentence {number + 1:,}, {_quoted(extra, 0)}, has no"
                f" counterpart: the other file ends at {_place(last.sentences[-1], -1)}, with"
                f" {number:,} of {max(len(gold.sentences), len(predicted.sentences)):,} sentences."
                f" {REMEDY}."
            )
        if truth.tokens != guess.tokens:
            tokens = zip_longest(truth.tokens, guess.tokens)
            at = next(at for at, (one, other) in enumerate(tokens) if one != other)
            raise NerkitError(
                f"{_place(guess, at)}: {_quoted(guess, at)} where {_place(truth, at)} has"
                f" {_quoted(truth, at)} (sentence {number + 1:,}, token {at + 1:,}). {REMEDY}."
            )


def _place(sentence: Sentence, at: int) -> str:
    # With a token a line, the end of a sentence is the blank line after it.
    past_the_end = bool(sentence.token_lines) and at >= len(sentence.tokens)
    return f"{sentence.path}:{sentence.line_of(at) + past_the_end}"


def _quoted(sentence: Sentence, at: int) -> str:
    return f'"{sentence.tokens[at]}"' if at < len(sentence.tokens) else "the end of the sentence"
