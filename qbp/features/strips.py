"""Strips of `LENGTH` floats that a kernel keeps in vector registers.

The arrays are C-ordered float32 of shape (n_rows, LENGTH). The cautions in `blocks` apply here too.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from qbp.features.blocks import intrinsic

# Eight AVX2 registers: enough separate sums to hide the latency of a multiply-add.
LENGTH = 64
_FLOATS = ir.VectorType(ir.FloatType(), LENGTH)


class _StripType(types.Type):
    """How numba knows a strip."""


@register_model(_StripType)
class _StripModel(models.PrimitiveModel):
    def __init__(self, manager: Any, strip_type: _StripType) -> None:
        super().__init__(manager, strip_type, _FLOATS)


_STRIP = _StripType("Strip")


@intrinsic
def zeros(_: Any) -> Any:
    return _STRIP(), lambda *_: _FLOATS(None)


@intrinsic
def add_scaled(_: Any, strip: Any, factor: Any, array: Any, row: Any) -> Any:
    """strip + factor * array[row]."""

    def generate(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> ir.Value:
        loaded = builder.load(_pointer(context, builder, array, *values[2:]), align=4)
        single = builder.insert_element(_FLOATS(None), values[1], ir.IntType(32)(0))
        lanes = ir.VectorType(ir.IntType(32), LENGTH)(None)
        factors = builder.shuffle_vector(single, single, lanes)
        product = builder.fmul(factors, loaded, flags=["contract"])
        return builder.fadd(values[0], product, flags=["contract"])

    return _STRIP(strip, types.float32, array, types.intp), generate


@intrinsic
def store(_: Any, strip: Any, array: Any, row: Any) -> Any:
    """array[row] = strip."""

    def generate(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> None:
        builder.store(values[0], _pointer(context, builder, array, *values[1:]), align=4)

    return types.void(strip, array, types.intp), generate


def _pointer(
    context: Any, builder: ir.IRBuilder, array_type: Any, array: ir.Value, row: ir.Value
) -> ir.Value:
    data = context.make_array(array_type)(context, builder, array).data
    first = builder.gep(data, [builder.mul(row, row.type(LENGTH))])
    return builder.bitcast(first, _FLOATS.as_pointer())
