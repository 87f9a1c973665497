"""What a page could let its visitors play, and whether the settings that its owner gives fit that."""

from __future__ import annotations

from collections.abc import Sequence

from pydantic import BaseModel
from sqlalchemy.orm import Session

from life_engine.base.errors import UserError, did_you_mean
from life_engine.runtime.play.records import AllowedValues, PlayLimits
from services.plans.simconfigs import Recipe
from services.published.views import PlayableParameter, PlaySettings, VisiblePart
from services.results.panels import Panel
from services.runners.resources import Resources
from services.tables.models import ModelVersion
from shuttle.interface import ModelInterface

_NUMBERS = ("float", "int")


class Playable(BaseModel):
    """What a visitor's play is made from, copied when the page was published.

    `shown` is the most that a play shows. Its owner's settings only take away from it.
    """

    model: str
    recipe: Recipe
    resources: Resources
    panels: list[Panel] | None
    parameters: list[PlayableParameter]
    shown: PlayLimits

    def check(self, settings: PlaySettings) -> None:
        """Raise UserError unless each parameter in `settings` can be played within its range."""
        known = {each.name: each for each in self.parameters}
        for name, allowed in settings.parameters.items():
            if name not in known:
                raise UserError(f'play: visitors cannot change a parameter "{name}".{did_you_mean(name, known)}')
            if fault := _fault_of(known[name], allowed):
                raise UserError(f'play: "{name}" {fault}.')

    def limits(self, settings: PlaySettings) -> PlayLimits:
        """What a visitor may change and see under `settings`."""
        hidden = {} if settings.map else {"fields": {}, "shows_data": False}
        return self.shown.model_copy(update={"parameters": settings.parameters, **hidden})

    def listed(self, settings: PlaySettings) -> VisiblePart:
        """What a play under `settings` shows, for the owner's list."""
        limits, known = self.limits(settings), {each.name: each for each in self.parameters}
        items = [f"The name of the model, {self.model}"]
        items += [
            f"{name}: its description, and {_values(known[name], each)}" for name, each in settings.parameters.items()
        ]
        items += [f"Charts of {', '.join(limits.indicators)}"] if limits.indicators else []
        for layer, fields in (limits.fields or {}).items():
            items.append(f"A map of {layer}: {', '.join(['their positions', *fields])}")
        items += ["The data under that map"] * limits.shows_data + ["Every raster that the model changes"]
        return VisiblePart(what="A play of the model, with any seed", items=items)


def _values(parameter: PlayableParameter, allowed: AllowedValues) -> str:
    if parameter.type in _NUMBERS:
        return f"any value from {allowed.low:g} to {allowed.high:g}"
    return "on or off" if parameter.type == "bool" else f"one of {', '.join(allowed.choices or parameter.choices)}"


def _fault_of(parameter: PlayableParameter, allowed: AllowedValues) -> str:
    low, high, value = allowed.low, allowed.high, parameter.value
    if allowed.choices is not None and parameter.type != "enum":
        return "has no choices. Leave them out"
    if parameter.type not in _NUMBERS:
        if low is not None or high is not None:
            return "is not a number. Leave out its range"
        if unknown := [each for each in allowed.choices or () if each not in parameter.choices]:
            return f'has no choice "{unknown[0]}". It has {", ".join(parameter.choices)}'
        is_among = allowed.choices is None or value in allowed.choices
        return "" if is_among else f"begins as {value}, which must be among its choices"
    if low is None or high is None or low >= high:
        return "needs a lowest value, and a highest one above that"
    if parameter.type == "int" and not (low.is_integer() and high.is_integer()):
        return "is a whole number, and so must the ends of its range be"
    if parameter.least is not None and low < parameter.least:
        return f"cannot be below {parameter.least:g}"
    if parameter.most is not None and high > parameter.most:
        return f"cannot be above {parameter.most:g}"
    return "" if low <= float(value) <= high else f"begins as {value}, which must lie within its range"


def playable(
    session: Session, recipe: Recipe, resources: Resources, panels: Sequence[Panel] | None, shown: PlayLimits
) -> Playable | None:
    """What visitors could play, or None if that kind of model cannot be played.

    Args:
        session: In which the model is read.
        recipe: From which a play starts. Its texts cannot be changed, as no range could limit them.
        resources: Those of the published runs.
        panels: The page's, of which a play shows the charts. With None, each indicator in `shown` gets one.
        shown: The most that a play shows. With None for its fields, it has the positions of all agents.
    """
    version = session.get_one(ModelVersion, recipe.model_id)
    interface = ModelInterface.model_validate(version.interface)
    if interface.kind == "coupled":
        return None
    values = {each.name: each.default for each in interface.parameters} | recipe.mapping.parameters
    parameters = [
        PlayableParameter(**dict(each), value=values[each.name], least=each.ge, most=each.le)
        for each in interface.parameters
        if each.type in (*_NUMBERS, "bool", "enum") and values[each.name] is not None
    ]
    if shown.fields is None:
        shown = shown.model_copy(update={"fields": {e.name: [] for e in interface.layers if e.kind == "agents"}})
    return Playable(
        model=interface.name,
        recipe=recipe,
        resources=resources,
        panels=None if panels is None else list(panels),
        parameters=parameters,
        shown=shown,
    )
