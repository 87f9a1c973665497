"""Machine operations on many rows at once. LLVM splits them into whatever width the processor has."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from life_engine.kernels.machine import operation, tag

LANES = 16  # a table's columns have this many spare rows at their end
FEW = 8  # the lanes of the operations on one row of a neighbourhood's cells

_I32, _I64, _F64 = ir.IntType(32), ir.IntType(64), ir.DoubleType()


def _spread(builder: Any, value: Any, lanes: int = LANES) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, lanes), ir.Undefined)
    first_lane = ir.Constant(ir.VectorType(_I32, lanes), None)
    return builder.shuffle_vector(builder.insert_element(empty, value, _I32(0)), empty, first_lane)


def _load(builder: Any, address: Any, element: Any, lanes: int = LANES) -> Any:
    return tag(builder.load(builder.inttoptr(address, ir.VectorType(element, lanes).as_pointer()), align=4), "data")


def _bits(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(mask.type.count)), _I64)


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
        return _bits(builder, builder.and_(close, other))

    return emit


def _beyond(_: Any, builder: Any, rows: Any, count: Any, bounds: Any) -> Any:
    mask, floats = _lanes_below(builder, count), ir.VectorType(_F64, LANES)
    x, y = (builder.bitcast(_load_words(builder, each, mask), floats) for each in cgutils.unpack_tuple(builder, rows))
    x0, y0, x1, y1 = (_spread(builder, each) for each in cgutils.unpack_tuple(builder, bounds, 4))
    tests = (builder.fcmp_unordered(*each) for each in (("<", x, x0), (">=", x, x1), ("<", y, y0), (">=", y, y1)))
    return _bits(builder, builder.and_(mask, functools.reduce(builder.or_, tests)))


def _present(_: Any, builder: Any, xs: Any, ids: Any, skipped: Any) -> Any:
    x = _load(builder, xs, _F64, FEW)
    other = builder.icmp_signed("!=", _load(builder, ids, _I64, FEW), _spread(builder, skipped, FEW))
    return _bits(builder, builder.and_(builder.fcmp_ordered("==", x, x), other))


def _store_wanted(builder: Any, target: Any, values: Any, wanted: Any) -> Any:
    lanes = values.type
    name = f"llvm.experimental.vector.compress.v{lanes.count}{lanes.element}"
    compress = cgutils.get_or_insert_function(builder.module, ir.FunctionType(lanes, [lanes, wanted.type, lanes]), name)
    packed = builder.call(compress, [values, wanted, lanes(None)])
    tag(builder.store(packed, builder.inttoptr(target, lanes.as_pointer()), align=4), "data")
    return builder.ctpop(_bits(builder, wanted))


def _list_rows(_: Any, builder: Any, target: Any, heads: Any, limits: Any) -> Any:
    count, skipped = (_spread(builder, each, FEW) for each in cgutils.unpack_tuple(builder, limits, 2))
    words = ir.VectorType(_I64, FEW)
    rows = builder.sext(_load(builder, heads, _I32, FEW), words)
    is_agent = builder.and_(builder.icmp_signed(">=", rows, words(None)), builder.icmp_signed("!=", rows, skipped))
    wanted = builder.and_(is_agent, builder.icmp_signed("<", words(list(range(FEW))), count))
    return _store_wanted(builder, target, rows, wanted)


def _list_marked(_: Any, builder: Any, target: Any, marks: Any, first: Any) -> Any:
    marks = _load(builder, marks, ir.IntType(8))
    rows = builder.add(ir.VectorType(_I32, LANES)(list(range(LANES))), _spread(builder, builder.trunc(first, _I32)))
    return _store_wanted(builder, target, rows, builder.icmp_signed("!=", marks, marks.type(None)))


def _lanes_below(builder: Any, count: Any) -> Any:
    return builder.icmp_signed("<", ir.VectorType(_I64, LANES)(list(range(LANES))), _spread(builder, count))


def _masked(builder: Any, action: str, result: Any, *arguments: Any) -> Any:
    shape = ir.FunctionType(result, [each.type for each in arguments])
    function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.masked.{action}.v{LANES}i64.p0")
    return tag(builder.call(function, arguments), "data")


def _load_words(builder: Any, address: Any, mask: Any) -> Any:
    words = ir.VectorType(_I64, LANES)
    return _masked(builder, "load", words, builder.inttoptr(address, words.as_pointer()), _I32(8), mask, words(None))


def _move_words(context: Any, builder: Any, target: Any, source: Any, count: Any) -> Any:
    words = _load_words(builder, source, mask := _lanes_below(builder, count))
    _masked(builder, "store", ir.VoidType(), words, builder.inttoptr(target, words.type.as_pointer()), _I32(8), mask)
    return context.get_dummy_value()


def _copy_words(context: Any, builder: Any, target: Any, source: Any, count: Any) -> Any:
    words = _load_words(builder, source, _lanes_below(builder, count))
    tag(builder.store(words, builder.inttoptr(target, words.type.as_pointer()), align=8), "data")
    return context.get_dummy_value()


def _words_below(_: Any, builder: Any, address: Any, count: Any, limit: Any) -> Any:
    words = _load_words(builder, address, mask := _lanes_below(builder, count))
    return _bits(builder, builder.and_(mask, builder.icmp_signed("<", words, _spread(builder, limit))))


# within((xs, ys, ids, skipped id), (x, y, squared radius, width, height)): a bit for each row inside the circle.
_SIGNATURE = types.int64(types.UniTuple(types.int64, 4), types.UniTuple(types.float64, 5))
within = operation("within", _SIGNATURE, _within(wraps=False))
within_wrapped = operation("within_wrapped", _SIGNATURE, _within(wraps=True))
# beyond((xs, ys), count, (x0, y0, x1, y1)): a bit for each of up to LANES rows that is NaN, lies outside these bounds,
# or lies on the upper two.
beyond = operation(
    "beyond", types.int64(types.UniTuple(types.int64, 2), types.int64, types.UniTuple(types.float64, 4)), _beyond
)
# present(xs, ids, skipped id): a bit for each of FEW rows that holds an agent other than the one skipped.
present = operation("present", types.int64(types.int64, types.int64, types.int64), _present)
# list_rows(target, heads, (count, skipped row)): write the rows that head the first `count` of FEW cells to `target`,
# and give their number. It reads FEW heads and writes FEW words, whatever the count.
list_rows = operation("list_rows", types.int64(types.int64, types.int64, types.UniTuple(types.int64, 2)), _list_rows)
# list_marked(target, marks, first row): write as int32 those of LANES rows whose byte in `marks` is not 0, and give
# their number. It writes LANES of them, whatever that is.
list_marked = operation("list_marked", types.int64(types.int64, types.int64, types.int64), _list_marked)
# move_words(target, source, count): copy up to LANES words. The two places may overlap.
move_words = operation("move_words", types.none(types.int64, types.int64, types.int64), _move_words)
# copy_words(target, source, count): the same, but it writes LANES words, which can then be read without a wait.
copy_words = operation("copy_words", types.none(types.int64, types.int64, types.int64), _copy_words)
# words_below(address, count, limit): a bit for each of up to LANES words that is less than `limit`.
words_below = operation("words_below", types.int64(types.int64, types.int64, types.int64), _words_below)
count_bits = operation("count_bits", types.int64(types.int64), lambda _, builder, bits: builder.ctpop(bits))
lowest_bit = operation(
    "lowest_bit", types.int64(types.int64), lambda _, builder, bits: builder.cttz(bits, ir.IntType(1)(1))
)
