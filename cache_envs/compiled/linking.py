"""Kernels that other kernels call are optimised once, as part of the outermost one.

Numba turns every function into machine code of its own, with a way in from Python, and then
optimises it again inside each caller. For a step of fifty small kernels that was most of the wait
at first use. If the private names that avoid it change, kernels are compiled in the ordinary way.
"""

import gc
from contextlib import suppress
from typing import Any

from numba import types
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher


class _Unfinished(Compiler):  # type: ignore[misc]
    """Stops at LLVM's plain instructions, which is all that a caller needs."""

    def compile_extra(self, function: Any) -> Any:
        state, flags = self.state, self.state.flags.copy()
        with suppress(AttributeError, TypeError):
            library = state.targetctx.codegen().create_library(function.__qualname__)
            library._optimize_functions = library._optimize_final_module = lambda *_: None
            library._finalize_final_module = lambda: setattr(library, "_finalized", True)
            state.library, state.flags.no_compile = library, True
            result = super().compile_extra(function)
            state.targetctx.insert_user_function(library, result.fndesc, [library])
            return result._replace(entry_point=library)
        contexts = state.typingctx, state.targetctx
        ordinary = Compiler(*contexts, None, state.args, state.return_type, flags, state.locals)
        return ordinary.compile_extra(function)


class Callee(CPUDispatcher):  # type: ignore[misc]
    """A function as kernels call it. Python cannot."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        options = options | {"no_cpython_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=_Unfinished)

    def add_overload(self, result: Any) -> None:
        self.overloads[tuple(result.signature.args)] = result

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Each constant would otherwise count as a type, and get a version of its own."""
        return super().get_call_template([types.unliteral(each) for each in args], kws)


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """Python calls it as any Numba function, and a kernel that names it gets its `Callee`."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self.callee = Callee(function, options)
        super().__init__(function, targetoptions=options)

    def compile(self, signature: Any) -> Any:
        """Numba makes so many objects that collecting them meanwhile takes a tenth of the time."""
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile(signature)
        finally:
            if collecting:
                gc.enable()

    @property
    def _numba_type_(self) -> Any:
        return self.callee._numba_type_
