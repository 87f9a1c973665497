"""Machine operations on many rows at once. LLVM splits them into whatever width the processor has."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from life_engine.kernels.machine import operation, tag

LANES = 16  # a table's columns have this many spare rows at their end

_I32, _I64, _F64 = ir.IntType(32), ir.IntType(64), ir.DoubleType()


def _spread(builder: Any, value: Any) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, LANES), ir.Undefined)
    first_lane = ir.Constant(ir.VectorType(_I32, LANES), None)
    return builder.shuffle_vector(builder.insert_element(empty, value, _I32(0)), empty, first_lane)


def _load(builder: Any, address: Any, element: Any) -> Any:
    return tag(builder.load(builder.inttoptr(address, ir.VectorType(element, LANES).as_pointer()), align=8), "data")


def _within(*, wraps: bool) -> Callable[..., Any]:
    def emit(_: Any, builder: Any, rows: Any, area: Any) -> Any:
        xs, ys, ids, skipped = cgutils.unpack_tuple(builder, rows, 4)
        x, y, radius2, width, height = (_spread(builder, each) for each in cgutils.unpack_tuple(builder, area, 5))
        absolute = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(x.type, [x.type]), f"llvm.fabs.v{LANES}f64"
        )
        squares = []
        for column, centre, length in ((xs, x, width), (ys, y, height)):
            apart = builder.fsub(_load(builder, column, _F64), centre)
            if wraps:
                apart = builder.call(absolute, [apart])
                other_way = builder.fsub(length, apart)
                apart = builder.select(builder.fcmp_ordered("<", other_way, apart), other_way, apart)
            squares.append(builder.fmul(apart, apart))
        close = builder.fcmp_ordered("<=", builder.fadd(*squares), radius2)
        other = builder.icmp_signed("!=", _load(builder, ids, _I64), _spread(builder, skipped))
        return builder.zext(builder.bitcast(builder.and_(close, other), ir.IntType(LANES)), _I64)

    return emit


# within((xs, ys, ids, skipped id), (x, y, squared radius, width, height)): a bit for each row inside the circle.
_SIGNATURE = types.int64(types.UniTuple(types.int64, 4), types.UniTuple(types.float64, 5))
within = operation("within", _SIGNATURE, _within(wraps=False))
within_wrapped = operation("within_wrapped", _SIGNATURE, _within(wraps=True))
lowest_bit = operation(
    "lowest_bit", types.int64(types.int64), lambda _, builder, bits: builder.cttz(bits, ir.IntType(1)(1))
)
