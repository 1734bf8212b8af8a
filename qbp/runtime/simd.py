"""SIMD for the kernels: rows of numbers that stay in vector registers.

A loop over a short array stores its running totals and loads them again at every turn. `Lanes` are
LLVM's portable vectors, which stay in registers from one turn to the next. They take `+`, `-` and
`*` with a number or with other lanes, and work only inside kernels. Their count must be a power
of 2, or LLVM takes them apart. Nothing checks bounds.
"""

from __future__ import annotations

import operator
import sys
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types

# Callers leave out an intrinsic's first parameter, which numba's own annotations do not allow.
intrinsic: Any = extending.intrinsic


class Lanes(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Lanes({dtype}, {count})")


@extending.register_model(Lanes)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, models: Any, lanes: Lanes) -> None:
        element = models.lookup(lanes.dtype).get_value_type()
        super().__init__(models, lanes, ir.VectorType(element, lanes.count))


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, first: Any, count: Any) -> Any:
    """A contiguous array's `count` values from `first` on. `count` is a constant."""
    lanes = Lanes(array.dtype, count.literal_value)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, lanes, *values[:2]), align=1)

    return lanes(array, types.intp, count), emit


@intrinsic
def store(_: Any, array: Any, first: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, lanes, *values[:2]), align=1)

    return types.void(array, types.intp, lanes), emit


@intrinsic(prefer_literal=True)
def repeat(_: Any, value: Any, count: Any) -> Any:
    lanes = Lanes(value, count.literal_value)
    return lanes(value, count), lambda c, b, _, values: _spread(c, b, lanes, values[0])


@intrinsic
def unzip(_: Any, lanes: Any) -> Any:
    """The even lanes and the odd ones, widened from int8 to int16."""
    wide = Lanes(types.int16, lanes.count // 2)
    both = types.UniTuple(wide, 2)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pairs = builder.bitcast(values[0], context.get_value_type(wide))
        byte = _spread(context, builder, wide, context.get_constant(types.int16, 8))
        halves = [builder.ashr(builder.shl(pairs, byte), byte), builder.ashr(pairs, byte)]
        return context.make_tuple(builder, both, halves[:: 1 if sys.byteorder == "little" else -1])

    return both(lanes), emit


@intrinsic(prefer_literal=True)
def neighbour(_: Any, lanes: Any, side: Any) -> Any:
    """The value of the lane before (-1) or after (1) each, with a very low one beyond the ends."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        lowest = context.get_constant(lanes.dtype, getattr(lanes.dtype, "minval", -1e30))
        positions = ((i + side.literal_value) % (2 * lanes.count) for i in range(lanes.count))
        return _pick(builder, values[0], _spread(context, builder, lanes, lowest), positions)

    return lanes(lanes, side), emit


@intrinsic
def convert(_: Any, lanes: Any, dtype: Any) -> Any:
    """Each lane as another signed or floating-point type. Fractions are truncated."""
    result = Lanes(dtype.dtype, lanes.count)
    if result.dtype in types.real_domain:
        instruction = "sitofp"
    elif lanes.dtype in types.real_domain:
        instruction = "fptosi"
    else:
        instruction = "sext" if result.dtype.bitwidth > lanes.dtype.bitwidth else "trunc"

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return getattr(builder, instruction)(values[0], context.get_value_type(result))

    return result(lanes, dtype), emit


@intrinsic
def dot_pairs(_: Any, pair: Any, pairs: Any) -> Any:
    """pair[0] * pairs[2 * i] + pair[1] * pairs[2 * i + 1] in lane `i`, from int16 to int32."""
    result = Lanes(types.int32, pairs.count // 2)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        wide = context.get_value_type(Lanes(types.int32, pairs.count))
        both = builder.bitcast(values[0], ir.VectorType(ir.IntType(32), 1))
        repeated = builder.bitcast(_pick(builder, both, both, [0] * result.count), values[1].type)
        # On x86, LLVM turns this pattern into one pmaddwd or vpdpwssd.
        products = builder.mul(builder.sext(repeated, wide), builder.sext(values[1], wide))
        return builder.add(
            *(_pick(builder, products, products, range(i, pairs.count, 2)) for i in (0, 1))
        )

    return result(pair, pairs), emit


def _address(context: Any, builder: Any, array: Any, lanes: Lanes, value: Any, first: Any) -> Any:
    if array.layout != "C" or array.dtype != lanes.dtype:
        raise TypeError(f"{lanes} cannot lie in {array}.")
    data = context.make_array(array)(context, builder, value).data
    return builder.bitcast(builder.gep(data, [first]), context.get_value_type(lanes).as_pointer())


def _pick(builder: Any, low: Any, high: Any, positions: Iterable[int]) -> Any:
    """Some lanes of `low` and `high` laid end to end."""
    mask = list(positions)
    return builder.shuffle_vector(low, high, ir.VectorType(ir.IntType(32), len(mask))(mask))


def _spread(context: Any, builder: Any, lanes: Lanes, value: Any) -> Any:
    first = builder.insert_element(context.get_value_type(lanes)(None), value, ir.IntType(32)(0))
    return _pick(builder, first, first, [0] * lanes.count)


def _choice(side: str) -> Callable[..., Any]:
    def apply(builder: Any, lanes: Lanes, a: Any, b: Any) -> Any:
        compare = builder.fcmp_ordered if lanes.dtype in types.real_domain else builder.icmp_signed
        return builder.select(compare(side, a, b), a, b)

    return apply


def _arithmetic(name: str) -> Callable[..., Any]:
    def apply(builder: Any, lanes: Lanes, a: Any, b: Any) -> Any:
        if lanes.dtype in types.real_domain:
            return getattr(builder, f"f{name}")(a, b, flags=("contract",))
        return getattr(builder, name)(a, b)

    return apply


def _saturating_sum(builder: Any, lanes: Lanes, a: Any, b: Any) -> Any:
    name = f"llvm.sadd.sat.v{lanes.count}i{lanes.dtype.bitwidth}"
    signature = ir.FunctionType(a.type, [a.type, a.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [a, b])


def _define(function: Callable[..., Any], apply: Callable[..., Any]) -> None:
    """Let a function of two values take lanes, and then lanes or a number."""

    @intrinsic
    def lanewise(_: Any, lanes: Any, other: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
            a, b = values
            if other != lanes:
                b = _spread(context, builder, lanes, context.cast(builder, b, other, lanes.dtype))
            return apply(builder, lanes, a, b)

        return lanes(lanes, other), emit

    @extending.overload(function)
    def choose(a: Any, b: Any) -> Any:
        def combine(a: Any, b: Any) -> Any:
            return lanewise(a, b)

        return combine if isinstance(a, Lanes) else None


def larger(a: Any, b: Any) -> Any:
    """The larger value in each lane."""
    return max(a, b)


def smaller(a: Any, b: Any) -> Any:
    """The smaller value in each lane."""
    return min(a, b)


def bounded_sum(a: Any, b: Any) -> Any:
    """The sum in each lane of signed integers. It stops at the end of their range."""
    return a + b


_define(bounded_sum, _saturating_sum)
_define(larger, _choice(">"))
_define(smaller, _choice("<"))
for _function in (operator.add, operator.sub, operator.mul):
    _define(_function, _arithmetic(_function.__name__))
