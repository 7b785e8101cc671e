"""The three models, as a user meets them."""

import json
import subprocess
import sys

import numpy as np
import pytest

import nerkit
from labelled import Trained, corpus_of, sample, with_unknowns
from nerkit.models.classical.settings import FeatureCRFSettings, HMMSettings, MaxentSettings
from nerkit.training.configuration import compose

MODELS = {"hmm": HMMSettings, "maxent": MaxentSettings, "feature_crf": FeatureCRFSettings}
pytestmark = pytest.mark.parametrize("name", MODELS)


def test_the_config_file_repeats_the_defaults(name):
    assert compose([f"model={name}"])["model"] == MODELS[name]().model_dump()


def test_a_run_is_scored_reported_exported_and_loaded_without_torch(cli, tmp_path, name):
    run, exported = tmp_path / "run", tmp_path / "exported"
    assert cli("train", f"model={name}", f"output_dir={run}")[0] == 0
    assert json.loads((run / "metrics.json").read_text())["test"]["f1"] > 0.6
    assert ("word[0]=" in (run / "report.html").read_text()) == (name != "hmm")
    assert cli("export", run, exported)[0] == 0
    program = (
        "import sys, nerkit;"
        "(document,) = nerkit.load(sys.argv[1]).tag(['She moved to Lisbon.'], nbest=2);"
        "print([entity.text for entity in document.entities], len(document.nbest));"
        "print({'torch', 'onnxruntime', 'scipy.optimize', 'scipy.sparse'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", program, exported], text=True)
    assert output.splitlines() == ["['Lisbon'] 2", "set()"]


def test_a_segmenter_learns_words_in_either_width(cli, tmp_path, name):
    (file := tmp_path / "words.txt").write_text("我 爱 中国\n中国 ２０ 年\n他 爱 我\n" * 4, "utf-8")
    options = f"data.train={file}", "data.task=seg", f"output_dir={tmp_path / 'run'}"
    assert cli("train", f"model={name}", *options)[0] == 0
    documents = nerkit.load(tmp_path / "run").tag(["他爱中国20年", "中 国"])
    assert [one.words for one in documents] == [["他", "爱", "中国", "20", "年"], ["中", "国"]]


def test_partly_labelled_data_is_nearly_as_good(name):
    train, dev = sample("en.train"), sample("en.dev")
    whole, partly = (
        Trained(MODELS[name](), corpus, dev=dev).fitted.history[-1]["dev_f1"]
        for corpus in (train, with_unknowns(train, 0.3))
    )
    assert partly > whole - 0.1


def test_a_sentence_scores_the_same_alone_and_beside_others(name):
    scorer = Trained(MODELS[name](), sample("zh.dev"), "char").scorer
    first, *others = sample("zh.test").sentences[:5]
    together = scorer.score([*others, first]).emissions[-len(first.tokens) :]
    assert np.array_equal(scorer.score([first]).emissions, together)


def test_a_corpus_of_one_token_trains(name):
    assert Trained(MODELS[name](), corpus_of("a/X")).tag("ab") == ["X", "X"]


def test_a_corpus_with_no_label_is_refused(name):
    with pytest.raises(nerkit.NerkitError, match="no labelled token"):
        Trained(MODELS[name](), corpus_of("a/<?>"))
