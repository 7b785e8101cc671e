import pytest

from nerkit.corpus.options import ReadOptions
from nerkit.corpus.reading import read_corpus


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as the file `data`, whose name gives no hint of its format."""

    def read(content, **options):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_corpus(path, ReadOptions(**options))

    return read


@pytest.fixture
def shown(read):
    """The same, as "Ada/B-PER left/O | Next/O"."""

    def shown(content, **options):
        sentences = read(content, **options).sentences
        pairs = (zip(sentence.tokens, sentence.tags, strict=True) for sentence in sentences)
        return " | ".join(" ".join(map("/".join, sentence)) for sentence in pairs)

    return shown
