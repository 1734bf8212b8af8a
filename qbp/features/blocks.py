"""Blocks of `ROWS` by `COLUMNS` 32-bit integers that a kernel keeps in vector registers.

numba's loop vectoriser cannot hold a block of sums in registers, so these operations are written
in LLVM's generic vector types, which compile for any processor. They work inside kernels only.
An array is given with the index of the block's first cell. Its last axis must be contiguous, and
no bounds are checked.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from qbp.lanes import intrinsic

# With its operands, a block of this size just fits the 16 registers of AVX2.
ROWS, COLUMNS = 6, 16
LARGEST = 2**15 - 1

_SHORTS = ir.VectorType(ir.IntType(16), COLUMNS)
_INTS = ir.VectorType(ir.IntType(32), COLUMNS)
_FLOATS = ir.VectorType(ir.FloatType(), COLUMNS)
_SHORT_PAIRS = ir.VectorType(ir.IntType(16), 2 * COLUMNS)
_INT_PAIRS = ir.VectorType(ir.IntType(32), 2 * COLUMNS)
_ROWS_OF_INTS = ir.ArrayType(_INTS, ROWS)


class _BlockType(types.Type):
    """How numba knows a block."""


@register_model(_BlockType)
class _BlockModel(models.PrimitiveModel):
    def __init__(self, manager: Any, block_type: _BlockType) -> None:
        super().__init__(manager, block_type, _ROWS_OF_INTS)


_BLOCK = _BlockType("Block")


@intrinsic
def zeros(_: Any) -> Any:
    return _BLOCK(), lambda *_: _ROWS_OF_INTS(None)


@intrinsic
def multiply_add(_: Any, block: Any, left: Any, left_at: Any, right: Any, right_at: Any) -> Any:
    """block[r, c] + left[r, 0] * right[c, 0] + left[r, 1] * right[c, 1], from int16 arrays."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        lefts = _row_pointers(context, builder, signature, values, 1)
        rights = _row_pointers(context, builder, signature, values, 3)
        weights = builder.sext(_load(builder, rights[0], _SHORT_PAIRS), _INT_PAIRS)
        rows = []
        for row, pointer in zip(_rows(builder, values[0]), lefts, strict=True):
            pair = _load(builder, pointer, ir.VectorType(ir.IntType(32), 1))
            pairs = builder.bitcast(_pick(builder, pair, [0] * COLUMNS), _SHORT_PAIRS)
            # On x86, LLVM turns this pattern into one pmaddwd or vpdpwssd.
            products = builder.mul(builder.sext(pairs, _INT_PAIRS), weights)
            even, odd = (_pick(builder, products, range(i, 2 * COLUMNS, 2)) for i in (0, 1))
            rows.append(builder.add(row, builder.add(even, odd)))
        return cgutils.pack_array(builder, rows)

    return _BLOCK(block, left, left_at, right, right_at), generate


@intrinsic
def rectify(_: Any, block: Any, scales: Any, scales_at: Any, offsets: Any, offsets_at: Any) -> Any:
    """int(clip(block[r, c] * scales[c] + offsets[r, c], 0, LARGEST)), from float32 arrays."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        scale = _load(builder, _row_pointers(context, builder, signature, values, 1)[0], _FLOATS)
        pointers = _row_pointers(context, builder, signature, values, 3)
        rows = []
        for row, pointer in zip(_rows(builder, values[0]), pointers, strict=True):
            value = builder.fmul(builder.sitofp(row, _FLOATS), scale)
            value = builder.fadd(value, _load(builder, pointer, _FLOATS))
            for side, bound in ((">", _FLOATS(0.0)), ("<", _FLOATS(float(LARGEST)))):
                value = builder.select(builder.fcmp_ordered(side, value, bound), value, bound)
            rows.append(builder.fptosi(value, _INTS))
        return cgutils.pack_array(builder, rows)

    return _BLOCK(block, scales, scales_at, offsets, offsets_at), generate


@intrinsic
def add(_: Any, block: Any, array: Any, at: Any) -> Any:
    """min(block[r, c] + array[r, c], LARGEST), from an int16 array."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        pointers = _row_pointers(context, builder, signature, values, 1)
        rows, bound = [], _INTS(LARGEST)
        for row, pointer in zip(_rows(builder, values[0]), pointers, strict=True):
            total = builder.add(row, builder.sext(_load(builder, pointer, _SHORTS), _INTS))
            rows.append(builder.select(builder.icmp_signed("<", total, bound), total, bound))
        return cgutils.pack_array(builder, rows)

    return _BLOCK(block, array, at), generate


@intrinsic
def store(_: Any, block: Any, array: Any, at: Any) -> Any:
    """array[r, c] = block[r, c], into an int16 array."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        pointers = _row_pointers(context, builder, signature, values, 1)
        for row, pointer in zip(_rows(builder, values[0]), pointers, strict=True):
            target = builder.bitcast(pointer, _SHORTS.as_pointer())
            builder.store(builder.trunc(row, _SHORTS), target, align=2)

    return types.void(block, array, at), generate


def _rows(builder: ir.IRBuilder, block: ir.Value) -> list[ir.Value]:
    return cgutils.unpack_tuple(builder, block, ROWS)


def _row_pointers(
    context: Any, builder: ir.IRBuilder, signature: Any, values: Any, position: int
) -> list[ir.Value]:
    """Where each row starts, in the array at `position` among the arguments. Its index follows."""
    array_type = signature.args[position]
    array = context.make_array(array_type)(context, builder, values[position])
    *outer, row, column = cgutils.unpack_tuple(builder, values[position + 1])
    indices = ([*outer, builder.add(row, row.type(step)), column] for step in range(ROWS))
    return [cgutils.get_item_pointer(context, builder, array_type, array, at) for at in indices]


def _load(builder: ir.IRBuilder, pointer: ir.Value, vector_type: ir.VectorType) -> ir.Value:
    return builder.load(builder.bitcast(pointer, vector_type.as_pointer()), align=2)


def _pick(builder: ir.IRBuilder, vector: ir.Value, lanes: Iterable[int]) -> ir.Value:
    return builder.shuffle_vector(vector, vector, _INTS(list(lanes)))
