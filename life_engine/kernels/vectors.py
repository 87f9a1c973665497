"""Machine operations on many rows at once. LLVM splits them into whatever width the processor has."""

from __future__ import annotations

import functools

from life_engine.native.definitions import WIDTH, Operation
from life_engine.native.instructions import STORED, TAGS, Code
from life_engine.native.values import BOOL, FLOAT, INT, Number, constant, repeated

LANES = WIDTH
SHORT_RUN = 20  # rows, of which three runs have their bits in one word
SPARE_ROWS = 24  # at the end of a table's columns, since all these operations may read past its last row
FEW = 8  # the lanes of the operations on one row of a neighbourhood's cells

_WORDS, _MASKED = repeated("i64", LANES), f"v{LANES}i64.p0"
Numbers = tuple[Number, ...]


def _load(code: Code, dtype: str, address: Number, lanes: int = LANES) -> Number:
    stored = code.register(f"load {repeated(STORED[dtype], lanes)}, ptr {code.pointer(address)}, align 1{TAGS['data']}")
    return code.from_stored(dtype, stored, lanes)


def _all_of(code: Code, *masks: Number) -> Number:
    return functools.reduce(functools.partial(code.binary, "and"), masks)


def _within(code: Code, rows: Numbers, area: Numbers, *, wraps: bool) -> Number:
    (xs, ys, ids, skipped), (x, y, radius2, width, height) = rows, area
    squares = []
    for column, centre, length in ((xs, x, width), (ys, y, height)):
        apart = code.binary("fsub", _load(code, "float64", column), centre)
        if wraps:
            apart = code.intrinsic("fabs", apart)
            other_way = code.binary("fsub", length, apart)
            apart = code.select(code.compare("<", other_way, apart), other_way, apart)
        squares.append(code.binary("fmul", apart, apart))
    close = code.compare("<=", code.binary("fadd", *squares), radius2)
    return code.bits(_all_of(code, close, code.compare("!=", _load(code, "int64", ids), skipped)))


def _close_by(code: Code, rows: Numbers, area: Numbers) -> Number:
    (x, y, radius2), found = area, []
    for first in range(0, SHORT_RUN, 4):  # longer vectors take more time to turn into bits than they save
        squares = []
        for column, centre in zip(rows, (x, y), strict=True):
            address = code.binary("add", column, constant(8 * first))
            apart = code.binary("fsub", _load(code, "float64", address, 4), centre)
            squares.append(code.binary("fmul", apart, apart))
        close = code.bits(code.compare("<=", code.binary("fadd", *squares), radius2))
        found.append(code.binary("shl", close, constant(first)))
    return functools.reduce(functools.partial(code.binary, "or"), found)


def _beyond(code: Code, rows: Numbers, count: Number, bounds: Numbers) -> Number:
    mask, inside = _lanes_below(code, count), list[Number]()
    for column, low, high in zip(rows, bounds[:2], bounds[2:], strict=True):
        values = code.cast("bitcast", _load_words(code, column, mask), FLOAT)
        inside += code.compare(">=", values, low), code.compare("<", values, high)
    return code.bits(_all_of(code, mask, code.negation(_all_of(code, *inside))))


def _present(code: Code, xs: Number, ids: Number, skipped: Number) -> Number:
    x = _load(code, "float64", xs, FEW)
    return code.bits(
        _all_of(code, code.compare("==", x, x), code.compare("!=", _load(code, "int64", ids, FEW), skipped))
    )


def _list_marked(code: Code, target: Number, marks: Number, first: Number) -> Number:
    rows = code.binary("add", code.lane_numbers(LANES), first)
    wanted, type = code.as_type(_load(code, "uint8", marks), BOOL), repeated("i32", LANES)
    name = f"llvm.experimental.vector.compress.v{LANES}i32"
    packed = code.register(code.declared(name, type, code.to_stored("int32", rows), str(wanted), f"{type} undef"))
    code.write(f"store {type} {packed}, ptr {code.pointer(target)}, align 4{TAGS['data']}")
    return code.intrinsic("ctpop", code.bits(wanted))


def _lanes_below(code: Code, count: Number) -> Number:
    return code.compare("<", code.lane_numbers(LANES), count)


def _load_words(code: Code, address: Number, mask: Number) -> Number:
    arguments = f"ptr {code.pointer(address)}", "i32 8", str(mask), f"{_WORDS} zeroinitializer"
    return code.result(INT, code.declared(f"llvm.masked.load.{_MASKED}", _WORDS, *arguments) + TAGS["data"], LANES)


def _move_words(code: Code, target: Number, source: Number, count: Number) -> None:
    words = _load_words(code, source, mask := _lanes_below(code, count))
    arguments = str(words), f"ptr {code.pointer(target)}", "i32 8", str(mask)
    code.write(code.declared(f"llvm.masked.store.{_MASKED}", "void", *arguments) + TAGS["data"])


def _copy_words(code: Code, target: Number, source: Number, count: Number) -> None:
    words = _load_words(code, source, _lanes_below(code, count))
    code.write(f"store {words}, ptr {code.pointer(target)}, align 8{TAGS['data']}")


def _words_below(code: Code, address: Number, count: Number, limit: Number) -> Number:
    words = _load_words(code, address, mask := _lanes_below(code, count))
    return code.bits(_all_of(code, mask, code.compare("<", words, limit)))


def _count_below(code: Code, address: Number, count: Number, width: Number, limit: Number) -> Number:
    """It adds up signs, since without AVX-512 it takes long to turn comparisons into bits."""
    lanes, step = code.lane_numbers(LANES), code.binary("sub", width, constant(1))
    never = code.binary("shl", code.binary("and", lanes, step), constant(8))  # for the second word of a pair
    mask = code.compare("<", code.binary("or", lanes, never), code.binary("shl", count, step))
    differences = code.binary("sub", _load_words(code, address, mask), limit)
    signs = code.binary("lshr", differences, constant(63))
    total = code.result(INT, code.declared(f"llvm.vector.reduce.add.v{LANES}i64", "i64", str(signs)))
    unread = code.select(code.compare(">", limit, constant(0)), code.binary("sub", constant(LANES), count), constant(0))
    return code.binary("sub", total, unread)  # those lanes hold 0


def _lowest_bit(code: Code, bits: Number) -> Number:
    return code.result(INT, code.declared("llvm.cttz.i64", "i64", str(bits), "i1 true"))


# within((xs, ys, ids, skipped id), (x, y, squared radius, width, height)): a bit for each row inside the circle.
within = Operation(functools.partial(_within, wraps=False), ((INT,) * 4, (FLOAT,) * 5))
within_wrapped = Operation(functools.partial(_within, wraps=True), within.parameters)
# close_by((xs, ys), (x, y, squared radius)): a bit for each of SHORT_RUN rows inside the circle, with no torus.
close_by = Operation(_close_by, ((INT, INT), (FLOAT,) * 3))
# beyond((xs, ys), count, (x0, y0, x1, y1)): a bit for each of up to LANES rows that is NaN, lies outside these bounds,
# or lies on the upper two.
beyond = Operation(_beyond, ((INT, INT), INT, (FLOAT,) * 4))
# present(xs, ids, skipped id): a bit for each of FEW rows that holds an agent other than the one skipped.
present = Operation(_present, (INT, INT, INT))
# list_marked(target, marks, first row): write as int32 those of LANES rows whose byte in `marks` is not 0, and give
# their number. It writes LANES of them, whatever that is.
list_marked = Operation(_list_marked, (INT, INT, INT))
# move_words(target, source, count): copy up to LANES words. The two places may overlap.
move_words = Operation(_move_words, (INT, INT, INT))
# copy_words(target, source, count): the same, but it writes LANES words, which can then be read without a wait.
copy_words = Operation(_copy_words, (INT, INT, INT))
# words_below(address, count, limit): a bit for each of up to LANES words that is less than `limit`.
words_below = Operation(_words_below, (INT, INT, INT))
# count_below(address, count, width, limit): how many of `count` entries begin with an id that is less than `limit`.
# An entry has 1 or 2 words, and all have at most LANES.
count_below = Operation(_count_below, (INT, INT, INT, INT))
count_bits = Operation(lambda code, bits: code.intrinsic("ctpop", bits), (INT,))
lowest_bit = Operation(_lowest_bit, (INT,))
