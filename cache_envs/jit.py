"""How kernels are compiled: Numba, without the GIL, cached on disk."""

from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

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
