"""Many float32 values at a time, for kernels whose rows are too short for the compiler's loops.

`+` and `*` work on them, also with a number on the right. Without compilation they are
NumPy's arrays.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import lower_builtin, models, register_model, type_callable

from cache_envs.arrays import FloatArray

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
_MASKS_ARE_FREE = "+avx512f" in _FEATURES
LANES = 64 if _MASKS_ARE_FREE else 16
"""No result depends on it."""
_VECTOR, _INDEX = ir.VectorType(ir.FloatType(), LANES), ir.IntType(32)


class _Lanes(types.Type):  # type: ignore[misc]
    pass


_LANES = _Lanes("Lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _everywhere(builder: Any, value: Any) -> Any:
    empty = ir.VectorType(value.type, LANES)(ir.Undefined)
    first = builder.insert_element(empty, value, _INDEX(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(_INDEX, LANES)(None))


def _as_lanes(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return value
    return _everywhere(builder, context.cast(builder, value, kind, types.float32))


def zeros() -> FloatArray:
    return np.zeros(LANES, np.float32)


def positive(values: FloatArray) -> FloatArray:
    """`max(values, 0)`."""
    return np.maximum(values, np.float32(0))


def load(array: FloatArray, at: int, count: int) -> FloatArray:
    """The first `count` from `array.flat[at]` on, and then zeros. The array must be contiguous."""
    found = zeros()
    found[:count] = array.flat[at : at + min(count, LANES)]
    return found


def store(array: FloatArray, at: int, count: int, values: FloatArray) -> None:
    array.flat[at : at + min(count, LANES)] = values[:count]


def _place(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any, Any]:
    """The address, whether to do without a mask, and the mask."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    at, count = (context.cast(builder, values[k], signature.args[k], types.int64) for k in (1, 2))
    address = builder.bitcast(builder.gep(array.data, [at]), _VECTOR.as_pointer())
    numbers = ir.VectorType(_INDEX, LANES)([_INDEX(lane) for lane in range(LANES)])
    mask = builder.icmp_signed("<", numbers, _everywhere(builder, builder.trunc(count, _INDEX)))
    whole = builder.icmp_signed(">=", count, count.type(LANES))
    return address, cgutils.false_bit if _MASKS_ARE_FREE else whole, mask


def _masked(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [each.type for each in arguments])
    function = cgutils.get_or_insert_function(
        builder.module, kind, f"llvm.masked.{name}.v{LANES}f32.p0"
    )
    return builder.call(function, arguments)


def _type_arithmetic(context: Any) -> Any:
    return lambda one, other: _LANES if one == _LANES else None


def _type_access(array: Any, result: Any) -> Any:
    fits = isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"
    return result if fits else None


def _add(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    other = _as_lanes(context, builder, signature.args[1], values[1])
    return builder.fadd(values[0], other, flags=["contract"])


def _multiply(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    other = _as_lanes(context, builder, signature.args[1], values[1])
    return builder.fmul(values[0], other, flags=["contract"])


def _positive(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    above = builder.fcmp_ordered(">", values[0], _VECTOR(None))
    return builder.select(above, values[0], _VECTOR(None))


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, whole, mask = _place(context, builder, signature, values)
    found = cgutils.alloca_once(builder, _VECTOR)
    with builder.if_else(whole, likely=True) as (then, otherwise):
        with then:
            builder.store(builder.load(address, align=4), found)
        with otherwise:
            some = _masked(builder, "load", _VECTOR, address, _INDEX(4), mask, _VECTOR(None))
            builder.store(some, found)
    return builder.load(found)


def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, whole, mask = _place(context, builder, signature, values)
    with builder.if_else(whole, likely=True) as (then, otherwise):
        with then:
            builder.store(values[3], address, align=4)
        with otherwise:
            _masked(builder, "store", ir.VoidType(), values[3], address, _INDEX(4), mask)
    return context.get_dummy_value()


for _operator, _lower in (operator.add, _add), (operator.iadd, _add), (operator.mul, _multiply):
    type_callable(_operator)(_type_arithmetic)
    lower_builtin(_operator, _Lanes, types.Any)(_lower)
type_callable(zeros)(lambda _: lambda: _LANES)
lower_builtin(zeros)(lambda *_: _VECTOR(None))
type_callable(positive)(lambda _: lambda values: _LANES if values == _LANES else None)
lower_builtin(positive, _Lanes)(_positive)
type_callable(load)(lambda _: lambda array, at, count: _type_access(array, _LANES))
lower_builtin(load, types.Array, types.Integer, types.Integer)(_load)
type_callable(store)(lambda _: lambda array, at, count, values: _type_access(array, types.none))
lower_builtin(store, types.Array, types.Integer, types.Integer, _Lanes)(_store)
