"""Tiny corpora and networks, for tests that have to train."""

from importlib.resources import files

from nerkit.corpus.reading import read_corpus
from nerkit.training.configuration import compose, quote, settings_of
from nerkit.training.run import train

SMALL = ["model.embedding_size=16", "model.hidden_size=16", "model.char_size=16"]


def sample(language="en", split="train"):
    return read_corpus(str(files("nerkit.sample") / f"{language}.{split}.conll"))


def write_columns(path, sentences):
    rows = (zip(s.tokens, *s.columns, s.tags, strict=True) for s in sentences)
    blocks = ("".join("\t".join(row) + "\n" for row in each) for each in rows)
    path.write_text("\n".join(blocks), encoding="utf-8")
    return path


def run(folder, *overrides, epochs=1):
    """Train a small network, on the bundled sample unless told otherwise, and give its metrics."""
    fixed = [f"output_dir={folder}", f"trainer.max_epochs={epochs}", "trainer.batch_tokens=400"]
    return train(settings_of(compose(quote([*SMALL, *fixed, "progress=false", *overrides]))))
