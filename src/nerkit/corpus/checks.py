"""What a corpus holds, and what is wrong with it."""

from nerkit.corpus.sentence import Corpus


def short_summary(train: Corpus, dev: Corpus | None, test: Corpus | None) -> list[str]:
    parts = {"train": train, "dev": dev, "test": test}
    return [f"{name}: {len(part.sentences):,} sentences" for name, part in parts.items() if part]
