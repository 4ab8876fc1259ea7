"""How the hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from pitplan_service import kernel_cache

_Function = TypeVar("_Function", bound=Callable[..., Any])
_compile: Any = numba.njit
_config: Any = numba.config

# Numba documents none of these three, so pyproject.toml pins its version. Kernels allocate nothing, and the reference
# counts that `_nrt` turns off would cost more than their work. The wrappers only lengthen the compiling of a step.
_NO_REFERENCE_COUNTS = {"_nrt": False}
_NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

# Numba compiles a step again for each literal or integer width that it is passed. These give it one type.
wide = cast(Callable[[Any], int], np.int64)
flag = cast(Callable[[Any], bool], np.bool_)


def kernel(function: _Function) -> _Function:
    """A compiled function that Python calls. It may not allocate, so its caller passes it all its arrays."""
    folder, usual_folder = kernel_cache.folder_for(function.__module__), _config.CACHE_DIR
    _config.CACHE_DIR = str(folder or usual_folder)  # read once, as the function is wrapped
    try:
        wrap = _compile(cache=folder is not None, nogil=True, error_model="numpy", **_NO_REFERENCE_COUNTS)
        return cast(_Function, wrap(function))
    finally:
        _config.CACHE_DIR = usual_folder


def step(function: _Function) -> _Function:
    """A part of a kernel, which Python never calls."""
    wrap = _compile(forceinline=True, error_model="numpy", **_NO_REFERENCE_COUNTS, **_NO_WRAPPERS)
    return cast(_Function, wrap(function))
