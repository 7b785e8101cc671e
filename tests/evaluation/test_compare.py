import csv

import numpy as np
import pytest

from nerkit.evaluation.compare import Ranking, Run, write_plots, write_table


def run(size, seed, dev, test=0.5, name="a", **others):
    settings = {"model.size": size, "data.dev": name, "model.fixed": 1}
    return Run(f"{size}-{seed}", seed, settings, dev=dev, test=test, seconds=1.0, **others)


def test_groups_rank_by_mean_dev_score_not_by_a_lucky_seed_or_by_test():
    lucky, steady = [0.9, 0.5, 0.4], [0.7, 0.72, 0.71]
    runs = [run(1, seed, dev, test=0.99) for seed, dev in enumerate(lucky)]
    runs += [run(2, seed, dev, command=["go", f"seed={seed}"]) for seed, dev in enumerate(steady)]
    ranking = Ranking([*runs, Run("x", 0, {"model.size": 3}, "pruned")])
    first, second, pruned = ranking.rows()
    assert (first["model.size"], second["model.size"], pruned["rank"]) == (2, 1, None)
    assert second["dev_mean"] == pytest.approx(np.mean(lucky))
    assert second["dev_std"] == pytest.approx(np.std(lucky, ddof=1))
    assert (ranking.keys, ranking.retrain) == (["model.size"], "go seed=1")
    assert ranking.notes == ["Not ranked: 1 pruned."]


def test_runs_scored_on_different_dev_data_are_flagged():
    runs = [run(size, 0, 0.5, checksums={"data.dev": str(size)}) for size in (1, 2)]
    assert "not all scored on the same dev data" in Ranking(runs).notes[0]


def test_settings_stay_text_in_the_spreadsheet_and_on_the_page(tmp_path):
    ranking = Ranking([run(-1, 0, 0.6, name="=1+1"), run(2, 0, 0.5, name="<img>")])
    write_table(tmp_path / "a.csv", ranking)
    write_plots(tmp_path / "a.html", ranking, "<img>")
    best = next(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert (best["data.dev"], best["model.size"]) == ("'=1+1", "-1")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "<img>" not in page
    assert page.count("<svg") == 3  # progress, and one for each setting that varies
