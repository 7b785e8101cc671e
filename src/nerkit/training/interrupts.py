"""Ctrl-C and SIGTERM as one exception, raised wherever the run happens to be."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_received: list[int] = []
_holding = threading.Event()


class Interrupted(BaseException):
    """Not a KeyboardInterrupt, which Lightning would turn into an exit with status 1."""


@contextmanager
def caught() -> Iterator[None]:
    """Inside, both signals raise Interrupted. It leaves as KeyboardInterrupt or SystemExit(143)."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = {number: signal.signal(number, _handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
        check()
    except BaseException:
        if not _received:
            raise
        # Whatever was raised: compiled code reports an interruption as an error of its own.
        if _received[0] == signal.SIGINT:
            raise KeyboardInterrupt from None
        raise SystemExit(128 + _received[0]) from None
    finally:
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)
        _received.clear()


def _handle(number: int, _: Any) -> None:
    # Schedulers and impatient users signal twice, which must not cut the cleaning up short.
    stopping = bool(_received) and sys.exception() is not None
    _received.append(number)
    if not stopping and not _holding.is_set():
        raise Interrupted


@contextmanager
def held() -> Iterator[None]:
    """Put signals off until the next `check`."""
    _holding.set()
    try:
        yield
    finally:
        _holding.clear()


def received() -> bool:
    return bool(_received)


def check() -> None:
    """Raise for a signal that was held, or whose exception a finalizer or a library swallowed."""
    if _received:
        raise Interrupted
