"""Single machine operations that Python cannot express: raw memory, hashing, checked integers.

They can be called from compiled code only. Addresses are plain integers.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from life_engine.native.definitions import Operation
from life_engine.native.instructions import STORED, TAGS, Code, Region
from life_engine.native.values import BOOL, FLOAT, INT, Number, Scalar, constant, repeated


def _loader(dtype: str, region: Region) -> Operation:
    return Operation(lambda code, *place: code.load(dtype, *place, region), (INT, INT), True, region)


def _storer(dtype: str, region: Region) -> Operation:
    parameters = INT, INT, FLOAT if dtype.startswith("float") else INT
    return Operation(lambda code, *given: code.store(dtype, *given, region), parameters, True, region)


# Slots that stay the same for the length of a kernel.
fixed_int, fixed_float = _loader("int64", "fixed"), _loader("float64", "fixed")

# Slots that a kernel changes.
get_int, get_float = _loader("int64", "slot"), _loader("float64", "slot")
set_int, set_float = _storer("int64", "slot"), _storer("float64", "slot")

# Columns and other arrays, by the name of their NumPy type. Values are widened to 64 bits.
LOAD = {dtype: _loader(dtype, "data") for dtype in STORED}
STORE = {dtype: _storer(dtype, "data") for dtype in STORED}
load_float, load_int, load_int32, load_byte = LOAD["float64"], LOAD["int64"], LOAD["int32"], LOAD["uint8"]
store_float, store_int, store_int32, store_byte = STORE["float64"], STORE["int64"], STORE["int32"], STORE["uint8"]


def _mix(code: Code, value: Number) -> Number:
    """The output function of SplitMix64 (Steele, Lea and Flood 2014), a bijection on 64 bits."""

    def shifted_in(value: Number, bits: int) -> Number:
        return code.binary("xor", value, code.binary("lshr", value, constant(bits)))

    for bits, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        value = code.binary("mul", shifted_in(value, bits), constant(factor))
    return shifted_in(value, 31)


def _advance(code: Code, state: Number, steps: Number) -> Number:
    return code.binary("add", state, code.binary("mul", steps, constant(0x9E3779B97F4A7C15)))


def _high_product(code: Code, one: Number, other: Number) -> Number:
    if one.lanes == other.lanes == 1:
        factors = [code.register(f"zext {each} to i128") for each in (one, other)]
        product = code.register(f"mul i128 {factors[0]}, {factors[1]}")
        return code.result(INT, f"trunc i128 {code.register(f'lshr i128 {product}, 64')} to i64")

    def halves(value: Number) -> tuple[Number, Number]:
        return code.binary("and", value, constant(0xFFFFFFFF)), code.binary("lshr", value, constant(32))

    code.fail_if(code.truth(halves(other)[1]), OverflowError)  # lanes multiply 32 bits by 32
    low, high = (code.binary("mul", half, halves(other)[0]) for half in halves(one))
    return halves(code.binary("add", high, halves(low)[1]))[1]


def _as_float32(code: Code, value: Number) -> Number:
    return code.from_stored("float32", code.to_stored("float32", value).rpartition(" ")[2], value.lanes)


mix = Operation(_mix, (INT,), has_lanes=True)
advance = Operation(_advance, (INT, INT), has_lanes=True)
wrapping_add = Operation(lambda code, *terms: code.binary("add", *terms), (INT, INT), has_lanes=True)
wrapping_mul = Operation(lambda code, *factors: code.binary("mul", *factors), (INT, INT), has_lanes=True)
high_product = Operation(_high_product, (INT, INT), has_lanes=True)
float_bits = Operation(lambda code, value: code.cast("bitcast", value, INT), (FLOAT,), has_lanes=True)
bits_float = Operation(lambda code, value: code.cast("bitcast", value, FLOAT), (INT,), has_lanes=True)
fused = Operation(lambda code, *values: code.intrinsic("fma", *values), (FLOAT, FLOAT, FLOAT), has_lanes=True)
rounded_to_float32 = Operation(_as_float32, (FLOAT,), has_lanes=True)


def _prefetch(code: Code, address: Number) -> None:
    code.write(code.declared("llvm.prefetch.p0", "void", f"ptr {code.pointer(address)}", "i32 0", "i32 3", "i32 1"))


# Starts to load the memory at an address, which may be any number.
prefetch = Operation(_prefetch, (INT,))


def _seldom(code: Code, test: Number) -> Number:
    return test if test.lanes > 1 else code.result(BOOL, code.declared("llvm.expect.i1", "i1", str(test), "i1 false"))


# Gives a test as it is. LLVM then branches on it, where it would otherwise compute both ways.
seldom = Operation(_seldom, (BOOL,), has_lanes=True)


def _copy(code: Code, target: Number, source: Number, size: Number) -> None:
    arguments = f"ptr {code.pointer(target)}", f"ptr {code.pointer(source)}", str(size), "i1 false"
    code.write(code.declared("llvm.memcpy.p0.p0.i64", "void", *arguments) + TAGS["data"])


def _count_up(code: Code, address: Number) -> Number:
    return code.result(INT, f"atomicrmw add ptr {code.pointer(address)}, i64 1 monotonic")


def _note(code: Code, address: Number, index: Number, value: Number) -> None:
    (type(code) if index.lanes > 1 else Code).store(code, "int64", address, index, value, "data")


# Lanes may write with these two, though that is not undone. They are for `lane_notes.py`.
# note_bytes(target, source, size): copy a few bytes, whose number is a constant.
note_bytes = Operation(_copy, (INT, INT, INT), has_lanes=True)
# note_word(address, index, value): like `store_int`, for one word or for each lane's own.
note_word = Operation(_note, (INT, INT, INT), has_lanes=True)
# Adds 1 to the word at an address, and gives what it was. No two threads get the same number.
count_up = Operation(_count_up, (INT,))


def _require_32_bits(code: Code, value: Number) -> Number:
    half = code.from_stored("int32", code.to_stored("int32", value).split()[-1], value.lanes)
    code.fail_if(code.compare("!=", half, value), OverflowError)
    return half


def _checked(instruction: str, code: Code, left: Number, right: Number) -> Number:
    """Lanes may drop out where nothing overflows. So they multiply 32 bits by 32, and can add 32 more with no check."""
    if max(left.lanes, right.lanes) > 1:
        if instruction == "mul":
            factors = (_require_32_bits(code, each) for each in (left, right))
            return replace(code.binary("mul", *factors), is_small_product=True)
        if left.is_small_product and right.lanes == 1:
            return code.binary(instruction, left, _require_32_bits(code, right))
    left, right = code.alike(left, right)
    lanes = left.lanes
    pair, suffix = f"{{{left.llvm_type}, {repeated('i1', lanes)}}}", "i64" if lanes == 1 else f"v{lanes}i64"
    both = code.register(code.declared(f"llvm.s{instruction}.with.overflow.{suffix}", pair, str(left), str(right)))
    overflows = code.result(BOOL, f"extractvalue {pair} {both}, 1", lanes)
    code.fail_if(overflows, OverflowError, "the result does not fit 64 bits")
    return code.result(INT, f"extractvalue {pair} {both}, 0", lanes)


checked_add, checked_sub, checked_mul = (
    Operation(partial(_checked, instruction), (INT, INT), has_lanes=True) for instruction in ("add", "sub", "mul")
)


def _c_function(name: str, result: Scalar, *parameters: Scalar) -> Operation:
    def emit(code: Code, *arguments: Number) -> Number:
        call = code.declared(name, result.value, *map(str, arguments), attributes="nounwind nobuiltin")
        return code.result(result, call)

    return Operation(emit, parameters)


# LLVM would rewrite pow(x, 2) as x * x, which differs from Python's result in the last bit now and then.
c_pow = _c_function("pow", FLOAT, FLOAT, FLOAT)
c_realloc = _c_function("realloc", INT, INT, INT)
c_calloc = _c_function("calloc", INT, INT, INT)
c_free = _c_function("free", INT, INT)  # whose result means nothing
c_memmove = _c_function("memmove", INT, INT, INT, INT)
# call_back(address, value): call the C function at an address, which takes an int and gives one.
call_back = Operation(
    lambda code, address, value: code.result(INT, f"call i64 {code.pointer(address)}({value})"), (INT, INT)
)
