"""Lets Python call machine code, through one native function that unpacks the arguments of any other.

It takes a tenth of the time that `ctypes` would. A Python object is held as its address here.
"""

from __future__ import annotations

import ctypes
import functools
import importlib
import json
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from llvmlite import binding as llvm

from life_engine.native.definitions import Definition, Operation
from life_engine.native.instructions import Code
from life_engine.native.machine_code import address_of
from life_engine.native.values import (
    BOOL,
    FLOAT,
    INT,
    ArrayType,
    Number,
    Scalar,
    Type,
    Value,
    constant,
    scalars_of,
)

# A plan is an array of words. After these come a kind for each argument, and then for the result. A tuple's kind is
# followed by those of its items, and an array's kind is the address of its dtype.
_ENTRY, _FREES_LOCK, _CONVERT, _RAISE, _NDARRAY, _HEAD_BYTES, _ARGUMENTS, _KINDS = range(8)
_NONE, _BOOL, _INT, _FLOAT, _TUPLE = range(5)  # a tuple's kind is _TUPLE and its length
_MOST_WORDS = 64
_DATA, _DIMENSIONS, _SHAPE, _DTYPE, _FLAGS = 0, 1, 2, 5, 6  # the words of a NumPy array, after the head of any object
_FAST_CALL = 0x80


def _python(name: str, result: str, *parameters: Scalar) -> Any:
    """A function of Python's C interface."""
    llvm.add_symbol(name, ctypes.cast(getattr(ctypes.pythonapi, name), ctypes.c_void_p).value)

    def emit(code: Code, *arguments: Number) -> Value:
        call = code.declared(name, result, *map(str, arguments))
        if result == "void":
            code.write(call)
            return None
        return code.from_stored({"double": "float64", "i32": "int32"}.get(result, "int64"), code.register(call))

    return Operation(emit, parameters)


_as_int, _from_int = _python("PyLong_AsLongLong", "i64", INT), _python("PyLong_FromLongLong", "i64", INT)
_as_float, _from_float = _python("PyFloat_AsDouble", "double", INT), _python("PyFloat_FromDouble", "i64", FLOAT)
_as_bool, _from_bool = _python("PyObject_IsTrue", "i32", INT), _python("PyBool_FromLong", "i64", INT)
_new_tuple, _tuple_size = _python("PyTuple_New", "i64", INT), _python("PyTuple_Size", "i64", INT)
_get_item, _set_item = _python("PyTuple_GetItem", "i64", INT, INT), _python("PyTuple_SetItem", "i32", INT, INT, INT)
_error, _clear_error = _python("PyErr_Occurred", "i64"), _python("PyErr_Clear", "void")
_free_lock, _take_lock = _python("PyEval_SaveThread", "i64"), _python("PyEval_RestoreThread", "void", INT)
_is_instance, _build = _python("PyObject_IsInstance", "i32", INT, INT), _python("Py_BuildValue", "i64", INT)
_call_object, _release = _python("PyObject_Vectorcall", "i64", INT, INT, INT, INT), _python("Py_DecRef", "void", INT)


def _enter(code: Code, entry: Number, given: Number, returned: Number) -> Number:
    error = code.register(f"call ptr {code.pointer(entry)}({given}, {returned})")
    return code.result(INT, f"ptrtoint ptr {error} to i64")


_word = Operation(lambda code, *place: code.load("int64", *place, "any"), (INT, INT))
_float = Operation(lambda code, *place: code.load("float64", *place, "any"), (INT, INT))
_set_word = Operation(lambda code, *given: code.store("int64", *given, "any"), (INT, INT, INT))
_set_float = Operation(lambda code, *given: code.store("float64", *given, "any"), (INT, INT, FLOAT))
_half_word = Operation(lambda code, at: code.load("int32", at, constant(0), "any"), (INT,))
_room = Operation(lambda code: code.result(INT, f"ptrtoint ptr {code.local(f'[{_MOST_WORDS} x i64]')} to i64"), ())
_run = Operation(_enter, (INT, INT, INT))


def _recursive(function: Callable[..., Any]) -> Any:
    return Definition(function, fails=False, is_inlined=False, is_shared=False)


@_recursive
def _unpack(plan: int, kinds: int, given: int, words: int) -> tuple[int, int]:
    """Store the object `given` at `words`. Gives the addresses of the next kind and word, or 0 if it does not fit."""
    kind = _word(kinds, 0)
    if kind == _INT:
        _set_word(words, 0, _as_int(given))
        return (0, 0) if _word(words, 0) == -1 and _error() else (kinds + 8, words + 8)
    if kind == _FLOAT:
        _set_float(words, 0, _as_float(given))
        return (0, 0) if _float(words, 0) == -1.0 and _error() else (kinds + 8, words + 8)
    if kind == _BOOL:
        _set_word(words, 0, _as_bool(given))
        return (0, 0) if _word(words, 0) < 0 else (kinds + 8, words + 8)
    if kind <= _TUPLE + _MOST_WORDS:
        kinds = kinds + 8 if _tuple_size(given) == kind - _TUPLE else 0
        for item in range(kind - _TUPLE):
            if kinds:
                kinds, words = _unpack(plan, kinds, _get_item(given, item), words)
        return kinds, words
    array = given + _word(plan, _HEAD_BYTES)
    if _is_instance(given, _word(plan, _NDARRAY)) != 1 or _word(array, _DTYPE) != kind:
        return 0, 0
    if _half_word(array + 8 * _DIMENSIONS) != 1 or not _half_word(array + 8 * _FLAGS) & 1:  # that bit is "contiguous"
        return 0, 0
    _set_word(words, 0, _word(array, _DATA))
    _set_word(words, 1, _word(_word(array, _SHAPE), 0))
    return kinds + 8, words + 16


@_recursive
def _pack(kinds: int, words: int) -> tuple[int, int, int]:
    """The object for what lies at `words`, and the addresses of the next kind and word."""
    kind = _word(kinds, 0)
    if kind == _NONE:
        return _build(kinds), kinds + 8, words  # the word 0 is the empty format, which stands for None
    if kind == _FLOAT:
        return _from_float(_float(words, 0)), kinds + 8, words + 8
    if kind < _FLOAT:
        return _from_int(_word(words, 0)) if kind == _INT else _from_bool(_word(words, 0)), kinds + 8, words + 8
    items, kinds = _new_tuple(kind - _TUPLE), kinds + 8
    for position in range(kind - _TUPLE if items else 0):
        item, kinds, words = _pack(kinds, words)
        _set_item(items, position, item)
    return items, kinds, words


def _call(owner: int, given: int, count: int) -> int:
    """What Python calls, with the `count` of objects that are `given`. The `owner` holds the plan's address first."""
    plan, arguments, results = _as_int(_get_item(owner, 0)), _room(), _room()
    kinds, words = plan + 8 * _KINDS if count == _word(plan, _ARGUMENTS) else 0, arguments
    for position in range(count):
        if kinds:
            kinds, words = _unpack(plan, kinds, _word(given, position), words)
    if not kinds:
        _clear_error()
        converted: int = _call_object(_word(plan, _CONVERT), given, count, 0)
        return converted
    thread = _free_lock() if _word(plan, _FREES_LOCK) else 0
    error = _run(_word(plan, _ENTRY), arguments, results)
    if thread:
        _take_lock(thread)
    if error:
        _set_word(results, 0, _from_int(error))
        _call_object(_word(plan, _RAISE), results, 1, 0)
        _release(_word(results, 0))
        return 0
    result: int = _pack(kinds, results)[0]
    return result


class _Method(ctypes.Structure):
    _fields_ = (("name", ctypes.c_char_p), ("code", ctypes.c_void_p), ("flags", ctypes.c_int), ("doc", ctypes.c_char_p))


@functools.cache
def _method() -> _Method:
    return _Method(b"native", address_of(CALL), _FAST_CALL, None)


CALL = Definition(_call, fails=False, is_inlined=False, is_shared=True)
_new_function = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)(
    ("PyCFunction_NewEx", ctypes.pythonapi)
)


def _kinds(type: Type) -> list[int]:
    if isinstance(type, tuple):
        return [_TUPLE + len(type), *(kind for item in type for kind in _kinds(item))]
    if isinstance(type, ArrayType):
        return [id(np.dtype(type.dtype))]  # NumPy keeps one object for each of its own types
    return [{None: _NONE, BOOL: _BOOL, INT: _INT, FLOAT: _FLOAT}[type]]


def _converted(type: Type, given: Any) -> Any:
    """`given` in a form that `_unpack` takes for `type`. A float that stands for an int is rounded towards 0."""
    if isinstance(type, ArrayType):
        if isinstance(given, np.ndarray) and given.dtype == type.dtype and given.ndim == 1 and given.flags.c_contiguous:
            return given.view(type.dtype)
        raise TypeError(f"a contiguous array of {type.dtype} is needed, not {given!r:.60}")
    if isinstance(type, tuple) and isinstance(given, tuple) and len(given) == len(type):
        return tuple(map(_converted, type, given))
    if isinstance(type, tuple) or not isinstance(given, int | float | np.integer | np.floating | np.bool_):
        raise TypeError(
            f"{'a tuple of numbers' if isinstance(type, tuple) else 'a number'} is needed, not {given!r:.60}"
        )
    if type is not INT:
        return float(given)
    if not -(2**63) <= int(given) < 2**63 and not isinstance(given, np.uint64):
        raise OverflowError(f"{given} does not fit 64 bits")
    return constant(int(given)).known


def _raise(error: int) -> NoReturn:
    module, name, arguments = json.loads(ctypes.string_at(error))
    raise getattr(importlib.import_module(module), name)(*arguments)


def callable_from_python(definition: Definition) -> Callable[..., Any]:
    """A Python function that runs the machine code of a `definition`. Other threads go on, unless that is inlined."""
    parameters = definition.parameters
    assert max(len(scalars_of(parameters)), len(scalars_of(definition.result))) <= _MOST_WORDS

    def convert(*given: Any) -> Any:
        if len(given) != len(parameters):
            raise TypeError(f"{definition.function.__name__} takes {len(parameters)} arguments, not {len(given)}")
        return function(*map(_converted, parameters, given))

    head = address_of(definition, takes_words=True), not definition.is_inlined, id(convert), id(_raise), id(np.ndarray)
    kinds = *_kinds(parameters)[1:], *_kinds(definition.result)
    plan = np.array([*head, object.__basicsize__, len(parameters), *kinds], np.int64)
    function: Callable[..., Any] = _new_function(ctypes.byref(_method()), (plan.ctypes.data, plan, convert), None)
    return function
