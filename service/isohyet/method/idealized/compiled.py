"""Compilation of the few loops that NumPy cannot make fast."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., object])


def compiled(function: _Function) -> _Function:
    """Compile on first use, in strict IEEE arithmetic, and keep the machine code for later processes.

    Numba keeps it beside the source or, where that is read-only, in the user's cache folder. It notices
    changes only to the function's own file, so compiled functions call no others outside theirs.
    """
    options: dict[str, Any] = {"error_model": "numpy", "nogil": True, "forceinline": True}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no writable folder at all: each process compiles for itself
        return cast(_Function, numba.njit(**options)(function))
