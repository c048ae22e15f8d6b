"""How kernels are compiled: Numba, without the GIL, cached on disk."""

from collections.abc import Callable
from contextlib import suppress
from types import BuiltinFunctionType
from typing import Any, TypeVar, cast

import numpy as np
from numba import config, typeof

from cache_envs.compiled.cache import keep_on_disk
from cache_envs.compiled.linking import Callee, Kernel

Function = TypeVar("Function", bound=Callable[..., Any])

U = np.uint64
"""Marks an index as not negative, which spares a hot loop the check for counting from the end."""


_COMMON = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INLINED = {"fastmath": {"contract"}, "_nrt": False, "forceinline": True}


def _compile(function: Function, **options: Any) -> Function:
    if config.DISABLE_JIT:  # Compiled code wraps round and divides by zero in silence.
        return np.errstate(all="ignore")(function)
    keep_on_disk(dispatcher := Kernel(function, _COMMON | options))
    return cast(Function, dispatcher)


def compiled(function: Function) -> Function:
    """Compile a function that may create arrays, with exact floating-point arithmetic."""
    return _compile(function, fastmath=False, _nrt=True)


def kernel(function: Function) -> Function:
    """Compile a hot loop that creates and returns no array.

    It counts no references, which threads would fight over, and its sums may be reordered so that
    they vectorise.
    """
    return _compile(function, fastmath={"reassoc", "contract", "nsz"}, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile a small step of a `kernel` into its callers' loops, with its sums as written."""
    return _compile(function, **_INLINED)


def formula(function: Function) -> Function:
    """`inlined` for kernels, and plain Python for other callers, who may give arrays or tensors."""
    callee = Callee(function, _COMMON | _INLINED)
    vars(function).update(callee=callee, _numba_type_=callee._numba_type_)
    return function


@kernel
def clear(array: Any) -> None:
    """Zero a contiguous array in one run, where `array[:] = 0` would go row by row."""
    flat = array.flat
    for i in range(array.size):
        flat[i] = 0


def with_fixed_types(function: Function) -> Function:
    """Call a kernel as compiled for its first arguments, skipping Numba's look at their types.

    For a large group of arrays that look takes longer than a step. Callers must keep every type.
    Where Numba offers no such entry point, the kernel is called in the ordinary way.
    """
    dispatcher: Any = function
    entry_points: list[Any] = []

    def call(*arguments: Any) -> Any:
        if not entry_points:
            found = None
            with suppress(Exception):
                found = dispatcher.compile(tuple(map(typeof, arguments)))
            entry_points.append(found if isinstance(found, BuiltinFunctionType) else function)
        return entry_points[0](*arguments)

    return cast(Function, call)
