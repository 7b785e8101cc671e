import pytest
from hypothesis import given
from hypothesis import strategies as st
from seqeval import scheme as seqeval_schemes
from seqeval.metrics import accuracy_score, classification_report
from sklearn.metrics import classification_report as token_report

from nerkit import NerkitError
from nerkit.corpus.schemes import tags_of
from nerkit.corpus.sentence import UNKNOWN, Corpus, Sentence, Span
from nerkit.evaluation.scores import quick_f1, score, seen_in


def labelled(*sentences):
    return [Sentence(tuple(f"w{at}" for at in range(len(tags))), tuple(tags)) for tags in sentences]


def words(line):
    tags = [
        tag for word in line.split() for tag in tags_of([Span(0, len(word), "")], len(word), "BMES")
    ]
    return Sentence(tuple(line.replace(" ", "")), tuple(tags))


def any_tags(prefixes):
    """Gold and predicted tags of equal shape, well formed or not."""
    tag = st.sampled_from(["O", *(f"{p}-{label}" for p in prefixes for label in ("A", "b-c"))])
    sentences = st.lists(
        st.lists(st.tuples(tag, tag), min_size=1, max_size=9), min_size=1, max_size=5
    )
    return sentences.map(lambda rows: [[[t[side] for t in row] for row in rows] for side in (0, 1)])


def assert_equal(scores, expected, micro="micro avg"):
    rows = {**scores["per_label"], micro: scores, "macro avg": scores["macro"]}
    assert set(rows) == set(expected) - {"weighted avg"}
    for name, row in rows.items():
        for ours, theirs in [("precision", "precision"), ("recall", "recall"), ("f1", "f1-score")]:
            assert row[ours] == pytest.approx(expected[name][theirs])
        assert name == "macro avg" or row["support"] == expected[name]["support"]


@given(st.sampled_from(["BI", "BIES"]).flatmap(any_tags))
def test_lenient_scores_equal_seqeval(sides):
    gold, predicted = ([["B-A"], *side] for side in sides)
    scores = score(labelled(*gold), predicted, "ner")
    assert_equal(scores, classification_report(gold, predicted, output_dict=True, zero_division=0))
    assert quick_f1(labelled(*gold), predicted, "ner") == pytest.approx(scores["f1"])


@pytest.mark.parametrize(
    ("scheme", "prefixes", "opening"),
    [("IOB2", "BI", "B"), ("IOB1", "BI", "I"), ("IOBES", "BIES", "S"), ("BILOU", "BILU", "U")],
)
@given(data=st.data())
def test_strict_scores_equal_seqeval(scheme, prefixes, opening, data):
    plainly_in_the_scheme = [f"{opening}-A", "O"] * 50
    gold, predicted = ([plainly_in_the_scheme, *side] for side in data.draw(any_tags(prefixes)))
    options = {"mode": "strict", "scheme": getattr(seqeval_schemes, scheme), "zero_division": 0}
    scores = score(labelled(*gold), predicted, "ner", strict=True)
    assert_equal(scores, classification_report(gold, predicted, output_dict=True, **options))
    assert scores["accuracy"] == pytest.approx(accuracy_score(gold, predicted))


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize(
    "predicted",
    ["B-A M-A E-A S-A O S-B", "B-A I-A L-A U-A O U-B", "B-A I-A E-A B-A O B-B"],
    ids=["BMES", "BILOU", "BIEO"],
)
def test_the_same_spans_in_another_scheme_are_all_correct(predicted, strict):
    gold = labelled(["B-A", "I-A", "I-A", "B-A", "O", "B-B"])
    scores = score(gold, [predicted.split()], "ner", strict=strict)
    assert (scores["f1"], scores["accuracy"], scores["support"]) == (1, 1, 3)


def test_predictions_that_all_open_on_i_do_not_pass_for_iob1():
    gold, predicted = labelled(["B-A", "I-A", "O", "B-A"]), [["I-A", "I-A", "O", "I-A"]]
    assert score(gold, predicted, "ner")["f1"] == 1
    assert score(gold, predicted, "ner", strict=True)["f1"] == 0


@given(any_tags("BI"))
def test_pos_tags_are_never_read_as_spans(sides):
    scores = score(labelled(*sides[0]), sides[1], "pos")
    gold, predicted = ([tag for tags in side for tag in tags] for side in sides)
    expected = token_report(gold, predicted, output_dict=True, zero_division=0)
    accuracy = expected.pop("accuracy")
    micro = dict.fromkeys(["precision", "recall", "f1-score"], accuracy) | {"support": len(gold)}
    assert_equal(scores, {**expected, "micro avg": micro})
    assert scores["accuracy"] == quick_f1(labelled(*sides[0]), sides[1], "pos") == accuracy


def test_segmentation_has_word_f1_and_the_recall_of_unknown_words():
    seen = seen_in(Corpus((words("我 爱 １２ 天气"),), "seg"))
    scores = score([words("我 爱 12 南京 长江")], [words("我爱 12 南京 长 江").tags], "seg", seen)
    assert (scores["precision"], scores["recall"]) == (2 / 5, 2 / 5)
    assert (scores["unseen"]["recall"], scores["unseen"]["support"]) == (1 / 2, 2)
    assert (scores["seen"]["recall"], scores["seen"]["support"]) == (1 / 3, 3)


def test_pos_has_accuracy_on_unknown_words():
    seen = seen_in(Corpus((Sentence(("w0", "w1"), ("D", "N")),), "pos"))
    scores = score(labelled("DNVNN"), ["DNVVV"], "pos", seen)
    assert (scores["seen"]["accuracy"], scores["unseen"]["accuracy"]) == (1, 1 / 3)


def test_entities_are_seen_by_their_whole_text():
    seen = seen_in(Corpus(tuple(labelled(["B-A", "I-A", "O"])), "ner"))
    gold = labelled(["B-B", "I-B", "O"], ["B-A", "O", "B-A"])
    scores = score(gold, [["B-B", "I-B", "O"], ["B-A", "B-A", "O"]], "ner", seen)
    assert (scores["seen"]["f1"], scores["seen"]["support"]) == (1, 1)
    assert (scores["unseen"]["f1"], scores["unseen"]["support"]) == (0.5, 2)


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("predicted", ["B-A I-A I-A O B-B", "B-A I-A E-A O S-B"])
def test_tokens_with_no_gold_label_count_for_nothing(predicted, strict):
    gold = labelled([*predicted.split()[:2], UNKNOWN, "O", UNKNOWN])
    scores = score(gold, [predicted.split()], "ner", strict=strict)
    assert (scores["f1"], scores["accuracy"], list(scores["per_label"])) == (1, 1, ["A"])
    assert quick_f1(gold, [predicted.split()], "ner") == 1


@pytest.mark.filterwarnings("error")
def test_no_entities_at_all_score_zero_without_a_warning():
    scores = score(labelled("OO"), ["OO"], "ner", frozenset())
    assert (scores["f1"], scores["accuracy"], scores["macro"]["f1"]) == (0, 1, 0)


@pytest.mark.parametrize("predicted", [[], ["O"]])
def test_predictions_of_another_shape_are_refused(predicted):
    with pytest.raises(NerkitError, match="Give one"):
        score(labelled("OO"), predicted, "ner")
