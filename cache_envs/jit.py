"""How kernels are compiled: Numba, without the GIL, cached on disk."""

from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])


def source_files(function: FunctionType) -> set[str]:
    """The files that hold a kernel and every kernel that it calls by name."""
    files = {function.__code__.co_filename}
    for name in function.__code__.co_names:
        callee: Any = function.__globals__.get(name)
        if is_jitted(callee) and callee.py_func is not function:
            files |= source_files(callee.py_func)
    return files


class _CalleeAwareCache(FunctionCache):  # type: ignore[misc]
    """Numba's own cache watches one file, so an edit to a callee elsewhere would go unseen."""

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        sources = b"".join(Path(file).read_bytes() for file in sorted(source_files(self._py_func)))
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
