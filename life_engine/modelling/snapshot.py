"""Tells quickly whether a model has been changed since its schema was read, as it can be in a notebook."""

from __future__ import annotations

import inspect
import operator
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from life_engine.base.schema import ModelSchema
from life_engine.modelling import usage
from life_engine.modelling.declarations import Published

_MISSING = object()


class Snapshot:
    """All that reading and checking a model looks at: its classes, its functions, and the globals that they name."""

    def __init__(self, schema: ModelSchema) -> None:
        """Remember how the model with this `schema` is now."""
        owners = usage.classes_of(schema)
        functions = usage.user_functions(owners)
        classes = {base for each in owners for base in each.__mro__ if not _is_fixed(base)}
        self._names: dict[int, tuple[Mapping[str, Any], set[str]]] = {}
        for function, names in functions.items():
            self._watch(function.__globals__, names | _names_in(function.__annotations__))
        for each in classes:
            annotations = vars(each).get("__annotations__", {})
            self._watch(vars(sys.modules.get(each.__module__, operator)), _names_in(annotations))
        for space, names in list(self._names.values()):
            for named in (space[name] for name in list(names) if name in space):
                if inspect.ismodule(named) and not _is_fixed(named):
                    self._watch(vars(named), names)
                elif inspect.isclass(named) and not _is_fixed(named):
                    classes.add(named)
        self._functions, self._classes = list(functions), list(classes)
        self._spaces = [vars(each) for each in (*self._classes, *functions)]
        self._spaces += (vars(each).get("__annotations__", {}) for each in self._classes)
        self._spaces += (each.__annotations__ for each in functions)
        members = [member for each in self._classes for member in vars(each).values()]
        members += [each.default for each in members if isinstance(each, Published)]
        self._changeable = [each for each in members if isinstance(each, list | np.ndarray)]
        self._objects, self._contents = self._present_objects(), self._present_contents()

    def _watch(self, space: Mapping[str, Any], names: Iterable[str]) -> None:
        self._names.setdefault(id(space), (space, set()))[1].update(names)

    def _present_objects(self) -> list[object]:
        objects: list[object] = [space.get(name, _MISSING) for space, names in self._names.values() for name in names]
        for space in self._spaces:
            objects += (*space, *space.values())
        for each in self._functions:
            objects += each.__code__, each.__defaults__, each.__kwdefaults__, *_cell_contents(each.__closure__ or ())
        return objects + [each.__mro__ for each in self._classes]

    def _present_contents(self) -> list[object]:
        return [each.tobytes() if isinstance(each, np.ndarray) else repr(each) for each in self._changeable]

    def still_holds(self) -> bool:
        """Whether all of that is unchanged."""
        now = self._present_objects()
        is_same = len(now) == len(self._objects) and all(map(operator.is_, now, self._objects))
        return is_same and self._present_contents() == self._contents


def _is_fixed(thing: object) -> bool:
    """Whether a class or module belongs to Python or to the engine."""
    module = str(thing.__name__ if inspect.ismodule(thing) else thing.__module__).partition(".")[0]
    return module == "life_engine" or module in sys.stdlib_module_names


def _names_in(annotations: Mapping[str, Any]) -> set[str]:
    return set(re.findall(r"\w+", " ".join(map(str, annotations.values()))))


def _cell_contents(cells: Iterable[Any]) -> Iterator[object]:
    for cell in cells:
        try:
            yield cell.cell_contents
        except ValueError:  # it has no value yet
            yield _MISSING
