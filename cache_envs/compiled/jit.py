"""How kernels are compiled: Numba, without the GIL, cached on disk."""

from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit, typeof
from numba.core.caching import FunctionCache
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

U = np.uint64
"""Marks an index as not negative, which spares a hot loop the check for counting from the end."""

_IMPORTED: dict[str, bytes] = {}
"""Each kernel file as it was imported, which is what gets compiled if it is edited later."""


def _callees(function: FunctionType) -> list[FunctionType]:
    """The kernels that a kernel names, as `callee` or as `module.callee`."""
    names = function.__code__.co_names
    named = [function.__globals__.get(name) for name in names]
    modules = [value for value in named if isinstance(value, ModuleType)]
    values: list[Any] = named + [vars(module).get(name) for module in modules for name in names]
    return [value.py_func for value in values if is_jitted(value)]


def source_files(function: FunctionType) -> set[str]:
    """The files that hold a kernel and every kernel that it calls."""
    reached = [function]
    for caller in reached:
        reached += set(_callees(caller)).difference(reached)
    return {each.__code__.co_filename for each in reached}


def _read(file: str) -> bytes:
    """A notebook's cell has a file name but no file."""
    return Path(file).read_bytes() if Path(file).is_file() else b""


class _CalleeAwareCache(FunctionCache):  # type: ignore[misc]
    """Numba's own cache watches one file, so an edit to a callee elsewhere would go unseen."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        _IMPORTED[function.__code__.co_filename] = _read(function.__code__.co_filename)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        files = sorted(source_files(self._py_func))
        sources = b"".join(_IMPORTED.get(file) or _read(file) for file in files)
        return (super()._index_key(signature, codegen), sha256(sources).hexdigest())


def _compile(function: Function, **options: Any) -> Function:
    dispatcher = njit(nogil=True, error_model="numpy", **options)(function)
    dispatcher._cache = _CalleeAwareCache(function)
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
    return _compile(function, fastmath={"contract"}, _nrt=False, forceinline=True)


@kernel
def clear(array: Any) -> None:
    """Zero a contiguous array in one run, where `array[:] = 0` would go row by row."""
    flat = array.flat
    for i in range(array.size):
        flat[i] = 0


def with_fixed_types(function: Function) -> Function:
    """Call a kernel as compiled for its first arguments, skipping Numba's look at their types.

    For a large group of arrays that look takes longer than a step. Callers must keep every type.
    """
    dispatcher: Any = function
    entry_points: list[Any] = []

    def call(*arguments: Any) -> Any:
        if not entry_points:
            entry_points.append(dispatcher.compile(tuple(map(typeof, arguments))))
        return entry_points[0](*arguments)

    return cast(Function, call)
