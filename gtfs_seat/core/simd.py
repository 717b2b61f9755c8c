"""A vector of costs, one lane for each of the destinations that a scan serves at once.

The operations are LLVM vector instructions, so the scan is vectorised by construction on any processor.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 8  # one cache line of doubles; 16 are no faster
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _Lanes()


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def lane_table(rows: int) -> np.ndarray:
    """An uninitialised table whose rows each fill whole cache lines."""
    raw = np.empty(rows * LANES + 8)
    skip = -raw.ctypes.data % 64 // 8
    return raw[skip : skip + rows * LANES].reshape(rows, LANES)


def _row_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    table = context.make_array(signature.args[0])(context, builder, arguments[0])
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, row, builder.extract_value(table.shape, 0))
    first = builder.gep(table.data, [builder.mul(row, row.type(LANES))])
    return builder.bitcast(first, _VECTOR.as_pointer())


def _vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments as vectors: a plain number goes into every lane."""
    vectors = []
    for kind, value in zip(signature.args, arguments, strict=True):
        if kind != _lanes:
            number = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
            value = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)([0] * LANES))
        vectors.append(value)
    return vectors


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, arguments: emit(
        builder, *_vectors(context, builder, signature, arguments)
    )


def _pick(builder: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), yes, no)


def _load(typing: Any, table: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, arguments), align=8, typ=_VECTOR)

    return _lanes(table, row), emit


def _store(typing: Any, table: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _row_pointer(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(table, row, value), emit


def _everywhere(typing: Any, number: Any) -> Any:
    return _lanes(number), _lanewise(lambda builder, vector: vector)


def _least(typing: Any, a: Any, b: Any) -> Any:
    return _lanes(a, b), _lanewise(lambda builder, a, b: _pick(builder, a, b, a, b))


def _most(typing: Any, a: Any, b: Any) -> Any:
    return _lanes(a, b), _lanewise(lambda builder, a, b: _pick(builder, b, a, a, b))


def _if_less(typing: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
    return _lanes(a, b, yes, no), _lanewise(_pick)


def _overload_arithmetic(operation: Callable[..., Any], instruction: str) -> None:
    def typed(typing: Any, a: Any, b: Any) -> Any:
        return _lanes(a, b), _lanewise(lambda builder, a, b: getattr(builder, instruction)(a, b))

    lanewise: Any = intrinsic(typed)

    def choose(a, b):  # type: ignore[no-untyped-def]  # numba wants the signature of the lambda
        return (lambda a, b: lanewise(a, b)) if _lanes in (a, b) else None

    options: Any = {"forceinline": True, "_nrt": False}
    overload(operation, jit_options=options)(choose)


load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
everywhere: Any = intrinsic(_everywhere)
least: Any = intrinsic(_least)
most: Any = intrinsic(_most)
if_less: Any = intrinsic(_if_less)
_overload_arithmetic(operator.add, "fadd")
_overload_arithmetic(operator.sub, "fsub")
_overload_arithmetic(operator.mul, "fmul")
