"""Makes an automaton part of a model: its layer, and with it its inputs, parameters, indicators and outputs."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from life_engine.automata.expressions import FORMAT
from life_engine.automata.kernels.grid import as_rule
from life_engine.automata.layer import Automaton
from life_engine.automata.levels import translate
from life_engine.automata.targets.outline import Given, Outline
from life_engine.automata.targets.sources import layer_source
from life_engine.automata.text import read_text
from life_engine.base.errors import ModelError
from life_engine.base.indicators import Raster
from life_engine.base.units import conversion
from life_engine.kernels.generated import import_generated
from life_engine.modelling.declarations import Published, indicator
from life_engine.modelling.layers.raster import RasterLayer
from life_engine.modelling.layers.series import TimeSeriesLayer
from life_engine.modelling.model import Model

_TYPES = {"raster": RasterLayer, "series": TimeSeriesLayer, "parameter": float}


def layer_class(outline: Outline, rules: Sequence[Callable[..., int]], format: int) -> type[Automaton]:
    """Make the layer class of one automaton from its `outline` and its generated `rules`.

    Generated code calls this, with the `format` that it was written in. Raises ModelError if that is too new.
    """
    if format > FORMAT:
        raise ModelError(
            f"This layer was generated in format {format}, and this MARS reads up to {FORMAT}. Upgrade it."
        )
    return type(outline.name, (Automaton,), {"_outline": outline, "_rules": list(map(as_rule, rules))})


class _Declaration:
    """What `automaton` returns. When the model's class is made, it adds the layer and its members to that class."""

    def __init__(self, layer: type[Automaton]) -> None:
        self._layer, self._outline = layer, layer._outline

    def __set_name__(self, model: type, name: str) -> None:
        declared = {each for cls in model.__mro__ for each in inspect.get_annotations(cls)}
        hints, outline = dict(inspect.get_annotations(model)), self._outline
        for each in outline.given:
            if each.name in declared:
                self._check_unit(each, getattr(model, each.name, None))
                continue
            place = f"{outline.source}, line {each.line}" if each.kind == "raster" and each.default is None else ""
            hints[each.name] = _TYPES[each.kind]
            self._add(
                model, each.name, Published(each.default, each.unit, each.description, each.least, each.most, place)
            )
        model.__annotations__ = hints | {name: self._layer}
        for number, measure in enumerate(outline.measures):
            if not measure.warning:
                self._add(model, measure.name, _indicator(name, measure, float, "_measure", number))
        for output in outline.outputs:
            self._add(model, output.name, _indicator(name, output, Raster, "_output", output.name))

    def _add(self, model: type, name: str, member: object) -> None:
        if any(name in vars(cls) or name in inspect.get_annotations(cls) for cls in model.__mro__ if cls is not Model):
            raise ModelError(f'{self._outline.source} declares "{name}", which {model.__name__} has too. Rename one.')
        setattr(model, name, member)

    def _check_unit(self, each: Given, own: object) -> None:
        if isinstance(own, Published) and own.unit and each.unit and conversion(own.unit, each.unit) != (1, 0):
            problem = f'"{each.name}" is in {each.unit} here, but in {own.unit} in the model. Use one unit'
            raise ModelError(f"{self._outline.source}, line {each.line}: {problem}.")


def _indicator(layer: str, declared: Any, result: type, method: str, argument: object) -> Callable[[Model], Any]:
    def evaluate(model: Model) -> Any:
        return getattr(getattr(model, layer), method)(argument)

    evaluate.__annotations__, evaluate.__doc__ = {"return": result}, declared.description
    return indicator(unit=declared.unit)(evaluate)


def model_class(layer: type[Automaton]) -> type[Model]:
    """Make a model whose only automaton is `layer`, under the name `automaton`. It has no agents."""
    model = type(layer._outline.name, (Model,), {"__doc__": layer._outline.description, "automaton": None})
    _Declaration(layer).__set_name__(model, "automaton")
    return model


def _generated(path: Path) -> ModuleType:
    if not path.is_file():
        raise ModelError(f'There is no automaton "{path.name}". Put it beside the model\'s file.')
    module: ModuleType = import_generated(layer_source(translate(read_text(path), path.name).framework))
    return module


def load_automaton(path: Path) -> type[Model]:
    """Translate the .hca, .fire or .veg file at `path` into a model. Raises ModelError if it is missing or wrong."""
    model: type[Model] = _generated(path).MODEL
    return model


def automaton(file: str | Path) -> Any:
    """Declare an automaton as a layer, in the body of a Model class. The file is read and translated at once.

    The model gains the automaton's indicators and outputs, and those inputs and parameters that it does not declare
    itself. Where it declares one, the automaton reads the model's.

    Args:
        file: A .hca, .fire or .veg file. A relative path starts from the folder of the Python file that makes this
            call, or from the working folder in a notebook.

    Raises:
        ModelError: If the file is missing or has errors. Making the class fails too if the model already has a member
            with the name of an indicator or output, or declares an input in another unit.

    Example:
        class Hotel(Model):
            guests: AgentLayer[Guest] = agents()
            rooms: Automaton = automaton("heating.hca")
    """
    beside = Path(sys._getframe(1).f_globals.get("__file__") or "notebook").parent
    return _Declaration(_generated(beside / file).LAYER)
