"""Compiled kernels on disk. Whatever goes wrong here costs a compile and one warning.

Numba's own cache watches one file, so it misses an edit to a callee elsewhere, and it trusts what
it reads. Numba has no public way to replace it. All that is private to Numba is used under
`_forgiven`, so if Numba changes, kernels are only compiled anew.
"""

import pickle
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba

from cache_envs.compiled.notice import announce
from cache_envs.files import write_atomically

_imported: dict[FunctionType, bytes] = {}
"""`_digest` of each kernel at import, which is what gets compiled if its file is edited later."""
_warned = False


@contextmanager
def _forgiven() -> Iterator[None]:
    global _warned
    try:
        yield
    except Exception as error:
        if not _warned:
            _warned = True
            warnings.warn(
                f"the compile cache failed ({type(error).__name__}: {error}), which costs a "
                "compile; if it happens again, set NUMBA_CACHE_DIR to a folder with free space, "
                "or install the Numba that constraints.txt names",
                stacklevel=1,
            )


def _names(code: CodeType) -> set[str]:
    inner = (_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def _is_kernel(value: Any) -> bool:
    return "_numba_type_" in dir(value) and hasattr(value, "callee")


def _enclosed(function: FunctionType) -> list[Any]:
    return [cell.cell_contents for cell in function.__closure__ or ()]


def _callees(function: FunctionType) -> set[FunctionType]:
    """The kernels that a kernel names, as `callee` or as `package.module.callee`."""
    names = _names(function.__code__)
    values: list[Any] = [function.__globals__.get(name) for name in names] + _enclosed(function)
    seen = set()
    for value in values:
        if isinstance(value, ModuleType) and value not in seen:
            seen.add(value)
            values += map(vars(value).get, names)
    return {value.callee.py_func for value in values if _is_kernel(value)}


def _digest(function: FunctionType) -> bytes:
    code = function.__code__
    return sha256(Path(code.co_filename).read_bytes() + b"%d" % code.co_firstlineno).digest()


def _sources(function: FunctionType) -> bytes:
    """A digest of the files that hold a kernel and every kernel that it calls."""
    reached = [function]
    for caller in reached:
        reached += _callees(caller).difference(reached)
    digests = sorted(_imported.get(each) or _digest(each) for each in reached)
    return sha256(b"".join(digests)).digest()


class _Cache:
    """A file for each signature of a kernel: a checksum, the digest of `_sources`, and the code."""

    def __init__(self, dispatcher: Any) -> None:
        self.function, self.no_cache = dispatcher.py_func, dispatcher._cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self.no_cache, name)

    def _path(self, signature: Any, codegen: Any) -> Path:
        folder = numba.njit(cache=True)(self.function).stats.cache_path
        parts = [(each.__module__, each.__qualname__) for each in _enclosed(self.function)]
        kind = repr((signature, parts, codegen.magic_tuple(), numba.__version__, sys.version))
        name = f"{Path(self.function.__code__.co_filename).stem}.{self.function.__name__}"
        return Path(folder, f"{name}-{sha256(kind.encode()).hexdigest()[:16]}.nbc")

    def load_overload(self, *arguments: Any, **more: Any) -> Any:
        with _forgiven():
            signature, context = (*arguments, *more.values())
            context.refresh()
            if (path := self._path(signature, context.codegen())).exists():
                stored = path.read_bytes()
                if stored[:32] != sha256(stored[32:]).digest():
                    raise ValueError(f"{path} is damaged")
                if stored[32:64] == _sources(self.function):
                    parts = pickle.loads(stored[64:])
                    result = numba.core.compiler.CompileResult._rebuild(context, *parts)
                    # Two groups of arrays can share a name, and so a file.
                    if result.signature.args == signature:
                        return result
        announce()
        return None

    def save_overload(self, *arguments: Any, **more: Any) -> None:
        with _forgiven():
            signature, result = (*arguments, *more.values())
            if result.library.has_dynamic_globals:
                return  # It holds addresses that are good in this process alone.
            stored = _sources(self.function) + numba.core.serialize.dumps(result._reduce())
            path = self._path(signature, result.codegen)
            write_atomically(path, sha256(stored).digest() + stored)


def keep_on_disk(dispatcher: Any) -> None:
    """Cache a kernel, unless no file says all that it does, as in a notebook.

    A closure is cached if all that it encloses are kernels.
    """
    with _forgiven():
        function = dispatcher.py_func
        known = all(map(_is_kernel, _enclosed(function)))
        if known and Path(function.__code__.co_filename).is_file():
            _imported[function] = _digest(function)
            dispatcher._cache = _Cache(dispatcher)
