"""A fellow process of a run on several devices. It lives no longer than the one that started it."""

import os
import sys
import threading

from nerkit.training.run import train
from nerkit.training.settings import RunSettings


def _leave_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    train(RunSettings.model_validate_json(sys.argv[1]))
