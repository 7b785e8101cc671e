"""The manual's examples run, its commands parse, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from nerkit.cli.main import main, parse
from nerkit.training.configuration import compose, quote, settings_of

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(page):
    for line in "".join(blocks(page, "(?:sh|console)")).replace("\\\n", " ").splitlines():
        if found := re.search(r"(?:^|\$ |\| |bin/)(nerkit|python train\.py) ([^|<>]*)", line):
            yield ["train"] * (found[1] != "nerkit") + shlex.split(found[2], comments=True)


def pages(having):
    return pytest.mark.parametrize("page", list(filter(having, PAGES)), ids=lambda page: page.name)


@pytest.fixture(scope="module")
def sample_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs") / "sample"
    main(["train", f"output_dir={folder}", "trainer.max_epochs=5", "progress=false"])
    return folder


@pages(lambda page: blocks(page, "python"))
def test_python_examples_run(page, sample_run, tmp_path, monkeypatch):
    shutil.copytree(sample_run, tmp_path / "runs/sample")
    monkeypatch.chdir(tmp_path)
    if "exported" in "".join(blocks(page, "python")):
        main(["export", "runs/sample", "exported"])
    names = {"__name__": "example"}
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), names)


@pages(lambda page: list(commands(page)))
def test_commands_have_real_flags_and_settings(page):
    for words in commands(page):
        if "--help" in words:
            continue
        arguments = parse(words)
        if words[0] == "train" and not (arguments.multirun or arguments.config_dir):
            settings_of(compose(quote(arguments.overrides)))


@pages(bool)
def test_links_lead_to_files_and_headings(page):
    text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.S)
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
