"""numba's settings for the emulators' kernels."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numpy.typing import NDArray

Singles = NDArray[np.float32]
single: Any = np.float32

_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": True, "error_model": "numpy"}

inlined: Callable[..., Any] = numba.njit(inline="always", **_OPTIONS)


# numba dates its cache by a function's own file, but compiles in what that calls from the others.
_SOURCES = (Path(__file__).with_name(f"{name}.py") for name in ("cells", "network", "training"))
_EDITION = zlib.crc32(b"".join(source.read_bytes() for source in _SOURCES))


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    function.__qualname__ += f"_{_EDITION}"  # which names its cache
    kernel = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # numba found no folder that it can write to
        kernel._cache = _Cache(function)
    return kernel


class _Cache(FunctionCache):
    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a home folder that is over its quota need not stop a fit
            super().save_overload(sig, data)
