import subprocess
import sys

import pytest

from nerkit.cli.main import COMMANDS

HEAVY = ("torch", "numba", "hydra", "seqeval", "onnxruntime", "pytorch_lightning")


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_imports_nothing_heavy(command):
    words = [sys.executable, "-X", "importtime", "-m", "nerkit", *command.split(), "--help"]
    result = subprocess.run(words, capture_output=True, text=True, check=True)
    assert result.stdout.startswith(f"usage: nerkit {command}")
    assert not {line.split("|")[-1].strip() for line in result.stderr.splitlines()} & set(HEAVY)
