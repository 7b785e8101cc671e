import json
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from nerkit import NerkitError
from nerkit.corpus.options import ReadOptions
from nerkit.corpus.reading import read_corpus, read_unlabelled
from nerkit.corpus.schemes import spans_of
from nerkit.corpus.tokenizer import Tokenizer

CASES = Path(__file__).parent / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", EXPECTED)
def test_each_awkward_file_gives_its_expected_result(name, cli):
    case = EXPECTED[name]
    status, out, err = cli("convert", CASES / name, "--to", "jsonl", *case.get("args", []))
    if status:
        assert case.get("error", case.get("or_error")) in err
    else:
        assert list(map(json.loads, out.splitlines())) == case["sentences"]


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("conll2003/eng.testb", (3_453, 46_435, 5_648)),
        ("msra/msra_test_bio", (3_442, 172_601, 6_190)),
        ("resume/train.char.bmes", (3_821, 124_099, 13_440)),
        ("wnut17/wnut17train.conll", (3_394, 62_730, 1_975)),
        ("conll2000/test.txt", (2_012, 47_377, 23_852)),
        ("people-daily/199801.txt", (19_484, 1_121_447, None)),
        ("pku/pku_test_gold.utf8", (1_944, 172_733, 104_372)),
        ("uner-zh/zh_gsdsimp-ud-dev.iob2", (500, 12_663, 753)),
        ("ud-zh/zh_gsdsimp-ud-dev.conllu", (500, 12_663, None)),
        ("cluener/dev.json", (1_343, 50_260, 3_072)),
    ],
)
def test_public_corpora_have_their_published_sizes(name, counts, corpora):
    corpus = read_corpus(corpora / name, ReadOptions(task="seg" if "pku" in name else None))
    sentences = corpus.sentences
    spans = None if corpus.task == "pos" else sum(len(spans_of(s.tags)) for s in sentences)
    assert (len(sentences), sum(len(s.tokens) for s in sentences), spans) == counts


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("resume/dev.char.bmes", "gbk"), ("wnut17/emerging.dev.conll", "latin-1")],
)
def test_a_whole_corpus_in_a_legacy_encoding_reads_the_same(name, encoding, corpora, read):
    data = (corpora / name).read_text(encoding="utf-8").encode(encoding, "replace")
    corpus = read(data)
    assert corpus.files[0].encoding_guessed
    assert corpus == read(data.decode(encoding))


def test_a_folder_is_its_files_in_order_each_in_its_own_form(tmp_path):
    files = {"b.jsonl": '{"text": "b", "label": []}', "a.txt": "a S-X", "README.md": "Hi", ".x": ""}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    sentences = read_corpus(tmp_path).sentences
    assert [s.tokens + s.tags for s in sentences] == [("a", "B-X"), ("b", "O")]


def test_files_for_different_tasks_are_not_mixed():
    with pytest.raises(NerkitError, match="looks like pos"):
        read_corpus([CASES / "clean.conll", CASES / "word-slash-tag.txt"])


def test_a_missing_file_or_empty_folder_is_named(tmp_path):
    for path in (tmp_path / "nowhere", tmp_path):
        with pytest.raises(NerkitError, match="Check the path"):
            read_corpus(path)


def test_equal_tokens_and_tags_are_stored_once(read):
    first, second = read("Lisbon I-LOC\n\nLisbon I-LOC\n").sentences
    assert first.tokens[0] is second.tokens[0]
    assert first.tags[0] is second.tags[0]


@pytest.mark.parametrize(
    "content",
    [
        "Hello world\nGood bye\n",
        "Hello\nworld\n\nGood\nbye\n",
        "Hello UH\nworld NN\n\nGood JJ\nbye NN\n",
        "Hello O\nworld B-X\n\nGood O\nbye O\n",
        "Hello/UH world/NN\nGood/JJ bye/NN\n",
        "sentence,word\n1,Hello\n1,world\n2,Good\n2,bye\n",
        '{"text": "Hello world"}\n{"tokens": ["Good", "bye"]}\n',
    ],
)
def test_unlabelled_reading_needs_no_tags(content, tmp_path):
    (tmp_path / "f").write_text(content)
    sentences = list(read_unlabelled(tmp_path / "f"))
    assert [s.tokens + s.tags for s in sentences] == [("Hello", "world"), ("Good", "bye")]


def test_a_first_sentence_without_tags_is_not_taken_for_a_title(tmp_path):
    (tmp_path / "f").write_text("hello\n\nRome\nBig\n")
    assert [s.tokens for s in read_unlabelled(tmp_path / "f")] == [("hello",), ("Rome", "Big")]


def test_unlabelled_columns_are_features_and_text_is_tokenized(tmp_path):
    (tmp_path / "f").write_text("Ada NNP B-NP\nleft VBD B-VP\n")
    assert next(read_unlabelled(tmp_path / "f")).columns == (("NNP", "VBD"), ("B-NP", "B-VP"))
    (tmp_path / "f").write_text("今天天气很好。\n\n我们去图书馆\n", encoding="utf-8")
    sentences = read_unlabelled(tmp_path / "f", tokenizer=Tokenizer("char"))
    assert [len(sentence.tokens) for sentence in sentences] == [7, 6]


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(sorted(EXPECTED)),
    st.lists(
        st.tuples(
            st.integers(0, 150), st.integers(0, 9), st.text('\t\n ,"#/[]{}:01BO-é', max_size=4)
        )
    ),
    st.sampled_from([None, "ner", "pos", "seg"]),
)
def test_a_damaged_file_gives_whole_sentences_or_names_itself(read, name, edits, task):
    data = (CASES / name).read_bytes()
    for at, size, text in edits:
        data = data[:at] + text.encode() + data[at + size :]
    try:
        sentences = read(data, task=task).sentences
    except NerkitError as error:
        assert "data:" in str(error)
    else:
        assert all(len(s.tokens) == len(s.tags) > 0 and all(s.tokens + s.tags) for s in sentences)
