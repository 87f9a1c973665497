"""Notices when a model has changed state outside its fields, so that a checkpoint without it is not trusted."""

from __future__ import annotations

import random
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from life_engine.modelling.agent import Agent
from life_engine.modelling.lint.model_code import ModelCode
from life_engine.modelling.lint.outside_state import REMEDY, OutsideChanges, is_cache
from life_engine.modelling.lint.scope import cell_value, declared_fields, is_engine_class
from life_engine.modelling.model import Model
from life_engine.results.manifest import UNSAVED_STATE
from life_engine.runtime.checkpoints import Checkpoint
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.value_digest import digest_of, is_immutable

_MOST_NAMED = 5


class UnsavedState:
    """Compares the model's globals, class attributes and other variables with what they were when it was loaded.

    A process that resumes the run loads the model anew. So the checkpoint is whole if none of them has changed.
    """

    def __init__(self, manager: SimulationManager) -> None:
        """Note the variables of the model of `manager`, which must not have been set up yet."""
        self._manager, self._code = manager, ModelCode(manager.schema)
        self._changes = OutsideChanges(self._code)
        self._subclasses: set[type] = set()  # kept alive, or the end of another world would look like a change
        self._at_first = self._digests()
        self._has_warned = False

    def checkpoint_state(self) -> dict[str, str]:
        """What to add to a checkpoint's extras: the names of the variables that have changed, if any. Collective."""
        now = self._digests()
        keys = (key for key in now.keys() | self._at_first.keys() if now.get(key) != self._at_first.get(key))
        mine = [self._described(prefix, name) for _, prefix, name in keys]
        changed = sorted({each for names in self._manager.cluster.gather(mine) for each in names})
        if not changed:
            return {}
        missing = ", ".join(changed[:_MOST_NAMED]) + " and more" * (len(changed) > _MOST_NAMED)
        if not self._has_warned:
            self._has_warned = True
            warn_of(self._manager, missing, "If this run is resumed, it will begin again.")
        return {UNSAVED_STATE: missing}

    def _described(self, prefix: str, name: str) -> str:
        if place := self._changes.places.get(name):
            return f"{prefix}{name} (changed in {place})"
        uses = (place for scope in self._code.scopes for place in scope.uses_of(name))
        return f"{prefix}{name} (used in {place})" if (place := next(uses, None)) else prefix + name

    def _digests(self) -> dict[tuple[int, str, str], bytes]:
        """A digest of each variable, by its holder, the prefix that a message gives it, and its name."""
        digests = {}
        for holder, prefix, variables in self._namespaces():
            for name, value in list(variables.items()):
                is_python_s_own = name.startswith("__") and name.endswith("__")
                is_a_cache = name in self._changes.caches and type(value) is dict and is_immutable(value.values())
                if not (is_python_s_own or is_a_cache or name in self._changes.never_read):
                    holds_state = is_cache(value) and name in self._changes.places
                    digests[id(holder), prefix, name] = digest_of(value.cache_info() if holds_state else value)
        return digests

    def _namespaces(self) -> Iterator[tuple[object, str, Mapping[str, Any]]]:
        code, world = self._code, self._manager.container.world
        yield None, "the generator of ", {"random": random.getstate(), "np.random": np.random.get_state()}
        modules = [*(function.__globals__ for function in code.functions), *map(vars, code.modules)]
        for variables in {id(each): each for each in modules}.values():
            yield variables, "", self._mentioned(variables)
        for function in code.functions:
            source = function.__code__
            own = dict(zip(source.co_freevars, map(cell_value, function.__closure__ or ()), strict=True))
            parameters = reversed(source.co_varnames[: source.co_argcount])
            own |= dict(zip(parameters, reversed(function.__defaults__ or ()), strict=False))
            yield function, "", own | (function.__kwdefaults__ or {})
            yield function, f"{function.__name__}.", vars(function)
        for cls in code.classes:
            yield cls, f"{cls.__name__}.", self._not_fields(cls, vars(cls))
            # The engine's objects have subclasses of the same name, which `type(self).count = 1` writes to.
            subclasses: list[type] = type.__subclasses__(cls) if is_engine_class(cls) else []
            for made in subclasses:
                if made.__name__ == cls.__name__ and made not in code.classes:
                    data = {name: value for name, value in vars(made).items() if not hasattr(type(value), "__get__")}
                    if added := self._not_fields(cls, data):
                        self._subclasses.add(made)
                        yield made, f"{cls.__name__}.", added
        for instance in (world.model, *world.layers.values()):  # `functools.cached_property` writes to these
            if is_engine_class(cls := type(instance)):
                yield instance, f"{cls.__name__}.", self._not_fields(cls, vars(instance))

    def _mentioned(self, variables: Mapping[str, Any]) -> dict[str, Any]:
        if not self._code.names.isdisjoint(("globals", "vars", "getattr", "__dict__")):  # these can reach any name
            return dict(variables)
        return {name: value for name, value in variables.items() if name in self._code.names}

    def _not_fields(self, cls: type, variables: Mapping[str, Any]) -> dict[str, Any]:
        if not is_engine_class(cls):
            return self._mentioned(variables)
        private = {name for name in variables if name.startswith("_")} - self._code.names
        of_the_engine = {*declared_fields(cls), *private, *vars(Agent), *vars(Model)}
        return {name: value for name, value in self._mentioned(variables).items() if name not in of_the_engine}


def missing_from(checkpoint: Checkpoint) -> str:
    """The variables that had changed when `checkpoint` was written, and that it lacks, as text. "" if it is whole."""
    return checkpoint.record.extras.get(UNSAVED_STATE, "")


def warn_of(manager: SimulationManager, missing: str, consequence: str) -> str:
    """On rank 0 of `manager`, warn that a checkpoint lacks the `missing` variables, with this `consequence`.

    Returns the warning's text, on every rank.
    """
    message = f"The checkpoint lacks {missing}, which the model keeps outside its fields. {consequence} {REMEDY}"
    if manager.cluster.rank == 0:
        warnings.warn_explicit(message, UserWarning, manager.schema.model.__name__, 0)
    return message
