"""The one way that nerkit compiles a function."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and keep the machine code on disk where possible.

    There is no fast-math, so infinities and NaN behave, and dividing by zero does not raise.
    """
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    if not numba.config.DISABLE_JIT:
        # Numba tries the package's folder, then the user's cache folder, and then raises.
        with suppress(RuntimeError, OSError):
            compiled.enable_caching()
    return cast(Function, compiled)
