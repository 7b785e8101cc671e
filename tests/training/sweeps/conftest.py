import csv
from importlib.resources import files
from pathlib import Path

import pytest


@pytest.fixture
def data(tmp_path, monkeypatch):
    """Overrides for a small corpus with an awkward name, in a new working folder."""
    monkeypatch.chdir(tmp_path)
    overrides = []
    for name in ("train", "dev", "test"):
        sentences = (files("nerkit.sample") / f"en.{name}.conll").read_text("utf-8").split("\n\n")
        Path(f"{name} (数据).conll").write_text("\n\n".join(sentences[:60]), "utf-8")
        overrides.append(f"data.{name}={name} (数据).conll")
    return overrides


@pytest.fixture
def table():
    def read(folder):
        return list(csv.DictReader(Path(folder, "results.csv").read_text("utf-8").splitlines()))

    return read
