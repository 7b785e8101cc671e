import json
import shutil
from importlib.resources import files

import pytest

from nerkit.cli.main import main

SAMPLE = files("nerkit.sample")


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Two runs with the same held-out dev sentences, and no test file."""
    folder = tmp_path_factory.mktemp("compare")
    for name, smoothing in [("good", 0.3), ("bad", 1000)]:
        data = f"data.train={SAMPLE / 'en.train.conll'}"
        main(
            [
                "train",
                "model=hmm",
                data,
                f"model.smoothing={smoothing}",
                f"output_dir={folder / name}",
            ]
        )
    return folder


def test_two_runs_are_ranked_and_tested_on_the_sentences_they_share(cli, runs):
    result = json.loads(cli("compare", runs / "bad", runs / "good", "--json")[1])
    good, bad = (
        json.loads((runs / n / "metrics.json").read_text())["dev"] for n in ("good", "bad")
    )
    assert [row["model.smoothing"] for row in result["ranking"]] == [0.3, 1000]
    test = result["paired_test"]
    assert (test["on"], test["f1"]) == ("dev", pytest.approx(good["f1"] - bad["f1"]))
    assert test["p_value"] < 0.01


def test_the_test_may_be_on_another_file(cli, runs, tmp_path):
    file = SAMPLE / "en.test.conll"
    good, bad = (json.loads(cli("evaluate", runs / n, file, "--json")[1]) for n in ("good", "bad"))
    out = cli("compare", runs, "--on", file, "--csv", tmp_path / "a.csv")[1]
    assert f"{100 * (good['f1'] - bad['f1']):+.2f} points" in out
    assert len((tmp_path / "a.csv").read_text().splitlines()) == 3


def test_what_is_no_run_or_a_damaged_one_is_named(cli, runs, tmp_path):
    assert f"{tmp_path}: no run here" in cli("compare", tmp_path)[2]
    shutil.copytree(runs / "good", tmp_path / "copy")
    (tmp_path / "copy" / "metrics.json").write_text("{")
    assert "copy: the run's files are damaged" in cli("compare", tmp_path)[2]
