"""How the hot loops are compiled."""

from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.core.dispatcher import Dispatcher

_Function = TypeVar("_Function", bound=Callable[..., Any])
_compile: Any = njit

# Numba compiles a step again for each literal or integer width that it is passed. These give it one type.
wide = cast(Callable[[Any], int], np.int64)
flag = cast(Callable[[Any], bool], np.bool_)


def kernel(function: _Function) -> _Function:
    """Kernels allocate nothing, so they go without reference counts, which would cost more than their work."""
    return cast(_Function, _compile(cache=True, nogil=True, _nrt=False, error_model="numpy")(function))


def step(function: _Function) -> _Function:
    """A part of a kernel, which Python never calls."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(_Function, _compile(_nrt=False, error_model="numpy", **options)(function))


def is_cached(module: ModuleType) -> bool:
    """Whether each of the module's kernels is in memory, or on disk for this source and this processor."""
    return all(_has_code(value) for value in vars(module).values() if isinstance(value, Dispatcher))


def _has_code(function: Any) -> bool:
    index = getattr(function._cache, "_cache_file", None)  # a step has none
    if index is None or function.signatures:
        return True
    return any(key[1] == function.targetctx.codegen().magic_tuple() for key in index._load_index())
