import json
import re
from importlib.resources import files
from itertools import product

import numpy as np
import pytest
from seqeval.metrics import f1_score

import nerkit
from nerkit.cli.main import main
from nerkit.corpus.reading import read_corpus
from nerkit.corpus.sentence import Sentence

TEST = files("nerkit.sample") / "en.test.conll"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("evaluate") / "run"
    main(["train", "model=feature_crf", "trainer.max_epochs=8", f"output_dir={folder}"])
    return folder


def test_scores_equal_seqevals_on_the_models_tags_and_the_runs_own(cli, run):
    scores = json.loads(cli("evaluate", run, TEST, "--json")[1])
    gold = read_corpus(TEST).sentences
    predicted = [document.tags for document in nerkit.load(run).tag([s.tokens for s in gold])]
    assert scores["f1"] == pytest.approx(f1_score([list(s.tags) for s in gold], predicted))
    assert scores == json.loads((run / "metrics.json").read_text())["test"]


def test_a_runs_report_has_every_part(run):
    headings = set(re.findall(r"<h2>([\w ]+\w)", (run / "report.html").read_text("utf-8")))
    assert headings == {
        "Learning curves",
        "Scores",
        "Mistakes",
        "Confusion matrix",
        "Calibration",
        "Transition scores",
        "Strongest features",
    }


def test_a_label_that_the_model_lacks_is_named_and_counts_as_missed(cli, run, tmp_path):
    (tmp_path / "new.conll").write_text("we O\nate O\nthe O\nsoup B-FOOD\n")
    status, out, err = cli("evaluate", run, tmp_path / "new.conll", "--json")
    assert status == 0
    assert "lacks, which count as missed: FOOD (1)" in err
    assert json.loads(out)["per_label"]["FOOD"] == {
        "precision": 0,
        "recall": 0,
        "f1": 0,
        "support": 1,
    }


def test_the_confidence_of_a_missed_entity_matches_enumeration(cli, run, tmp_path):
    (tmp_path / "a.conll").write_text("it O\nrained O\n\nthe O\nZorb B-LOC\nfell B-LOC\n")
    cli("evaluate", run, tmp_path / "a.conll", "--report", tmp_path / "a.html")
    tagger = nerkit.load(run)
    chain = tagger.scorer.score([Sentence(("the", "Zorb", "fell"))])
    paths = np.array(list(product(range(len(chain.start)), repeat=3)))
    steps = chain.transitions[paths[:, :-1], paths[:, 1:]].sum(1)
    ends = chain.start[paths[:, 0]] + chain.end[paths[:, -1]]
    weights = np.exp(chain.emissions[[0, 1, 2], paths].sum(1) + steps + ends)
    outside = weights[paths[:, 2] == tagger.saved.tagset.index["O"]].sum() / weights.sum()
    page = (tmp_path / "a.html").read_text("utf-8")
    assert f"missed <span>{outside:.3f}</span><small>a.conll:6<" in page


def test_a_report_replaces_a_report_and_nothing_else(cli, run, tmp_path):
    for _ in range(2):
        assert cli("evaluate", run, TEST, "--report", tmp_path / "new" / "a.html")[0] == 0
    (tmp_path / "notes.txt").write_text("mine")
    status, _, err = cli("evaluate", run, TEST, "--report", tmp_path / "notes.txt")
    assert (status, (tmp_path / "notes.txt").read_text()) == (1, "mine")
    assert "not a nerkit report" in err
