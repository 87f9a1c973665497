"""The few operations that the compiler translates by itself.

Layers write their methods as plain Python on top of these, so that one source serves compiled and interpreted runs.
`layer` is always the layer whose method is running.
"""

from __future__ import annotations

import inspect
import math
import operator
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from life_engine.base import texts
from life_engine.base.errors import UsageError
from life_engine.base.orders import Mode
from life_engine.kernels import directory, live, turns
from life_engine.modelling.access import TAKE_TURNS, WorldAccess
from life_engine.modelling.agent import Agent
from life_engine.storage.table import Table

F = TypeVar("F", bound=Callable[..., object])


def for_model_code(method: F) -> F:
    """Mark a layer's `method` that works on the whole layer, so that the compiler refuses it in an agent's code."""
    method.__dict__["_for_model_code"] = True
    return method


def is_for_model_code(function: object) -> bool:
    """Whether `for_model_code` has marked `function`."""
    return inspect.isfunction(function) and "_for_model_code" in vars(function)


class HasWorld(Protocol):
    """Any layer."""

    _world: WorldAccess


class HasTable(Protocol):
    """A layer that has a table of agents or of edges."""

    _table: Table
    _world: WorldAccess


def refuse(message: str) -> None:
    """Raise a UsageError with this `message`. The compiler gives it as soon as it finds that this can be reached."""
    raise UsageError(message)


def in_turn(layer: HasWorld) -> bool:
    """Whether the code runs in a turn. The compiler knows that, and leaves out the branch that is not taken."""
    return layer._world.mode is not Mode.SIMULTANEOUS


def is_local(layer: HasWorld) -> bool:
    """Like `in_turn`, for a turn under the order "local"."""
    return layer._world.mode is Mode.LOCAL


def about_to_move(agent: Agent) -> object:
    """Tell the compiler that the user's present line is to blame if the next move of `agent` breaks a rule."""
    return None


def needs_everyone(layer: HasTable, method: str, draws: bool) -> None:
    """Tell the compiler that the `method` of this name takes any agent of the layer: at random if it `draws`.

    Raises a UsageError if this process may not hold them all.
    """
    world = layer._world
    if world.writable and not in_turn(layer):
        refuse(f"a model's own code can call {method}() only if it counts as a turn. Use column(), or {TAKE_TURNS}")
    if problem := cannot_reach_everyone(world, layer._table, method, world.mode, world.acting):
        refuse(problem)
    if in_turn(layer):
        world.container.live(layer._table)


def first_with_finite_reach(world: WorldAccess, acting: tuple[str, ...]) -> str:
    """The first of the `acting` layers of `world` whose local turns do not reach everywhere, or ""."""
    return next((each for each in acting if world.schema.local_reach(world.tables[each].layer)[0] < math.inf), "")


def cannot_reach_everyone(world: WorldAccess, table: Table, method: str, mode: Mode, acting: tuple[str, ...]) -> str:
    """Why code in this `mode`, which the `acting` layers of `world` run, cannot call `method` on `table`, or ""."""
    name = first_with_finite_reach(world, acting) if mode is Mode.LOCAL else table.layer.name
    if mode is Mode.TURNS or not name or (mode is Mode.SIMULTANEOUS and table.layer.visible_within == math.inf):
        return ""
    return (
        f'{method}() can give any agent, however far. Declare "{name}" with `agents(reach=math.inf)`, or {TAKE_TURNS}'
    )


def row_with_id(layer: HasTable, agent_id: int) -> int:
    """The row of the agent with `agent_id`, or -1. It must follow `needs_everyone`."""
    if in_turn(layer):
        return live.find(layer._world.indexes[layer._table.layer.name].block, operator.index(agent_id))
    return directory.find(layer._table.directory, operator.index(agent_id))


def moves_at_once(layer: HasTable, agent: Agent) -> int:
    """The row of `agent`, which a turn is about to move. Raises a TypeError unless it lives in this layer."""
    if getattr(agent, "_table", None) is not layer._table:
        raise TypeError(f'only an agent of "{layer._table.layer.name}" can be moved here')
    layer._world.container.live(layer._table)
    return agent._row


def reads_sums(layer: HasWorld) -> bool:
    """Tell the compiler that the code reads a tally's present sums. Returns whether it sees the latest additions."""
    return layer._world.mode is Mode.TURNS


def looks_into(layer: HasTable) -> None:
    """Tell the compiler that the code needs the layer's shadows and index, or in a turn its links and settled moves.

    Raises a TypeError in the code of a model that does not run as a turn.
    """
    if in_turn(layer):
        table = layer._world.container.live(layer._table)
        turns.settle_moves(layer._world.slots.control, is_local(layer))
        table.need_links()
    elif layer._world.writable:
        raise TypeError("sensors are for agents' code. A model or layer can use a summary, such as count(where=...)")


def shadow(layer: HasTable, row: int) -> Any:
    """The agent or edge in a `row` of the layer's table. It is read-only, but for an agent in a turn."""
    return layer._world.container.shadow(layer._table, row)


def own_id(layer: HasTable, agent: Agent) -> int:
    """The id of `agent` if it lives in this layer, or else -1."""
    return agent.id if agent._table is layer._table else -1


def row_in(layer: HasTable, agent: Agent) -> int:
    """In a turn, the row of `agent` if it lives in this layer, or else -1."""
    return agent._row if agent._table is layer._table else -1


def own_row(layer: HasTable, agent: Agent) -> int:
    """The row of `agent`. Raises a TypeError unless it is the agent whose code is running, and lives in this layer."""
    if agent._table is not layer._table or not agent._real:
        raise TypeError(f'only an agent of "{layer._table.layer.name}" can do this, and only for itself')
    return agent._row


def changes(layer: object) -> None:
    """Tell the compiler that the code posts changes, which the layer must apply on all ranks."""


def has_read(layer: Any) -> None:
    """Tell a `layer` that may be split between ranks that it has been read. Compiled code leaves this out."""
    if layer._world.writable:
        layer._after_reading()


def lives_in(side: Any, agent: object) -> bool:
    """Whether `agent` lives in the layer at this `side` of links. The compiler knows that, as it does `in_turn`."""
    return isinstance(agent, Agent) and agent._table.layer.name == side.own


def reads_links_of(layer: Any, agent: Agent) -> None:
    """Tell the compiler that the code looks at the links of `agent`, which may not be the running one."""
    _hold_all_for_model(layer)


def tests_links_of(layer: Any, a: Agent, b: Agent) -> None:
    """Tell the compiler that the code needs the links of `a` or those of `b`, and follows none of them."""
    _hold_all_for_model(layer)


def _hold_all_for_model(layer: Any) -> None:
    """No footprint says which links a model's own code looks at."""
    if layer._world.writable:
        layer._store.hold_all()


def follows_link(side: HasTable) -> None:
    """Tell the compiler that the code needs the agents in the table of `side` that are at the ends of its links."""
    if in_turn(side):
        side._world.container.live(side._table)
    elif side._world.writable:
        refuse(f"a model's own code can follow a link only if it counts as a turn. Use column(), or {TAKE_TURNS}")


def needs_all_links(layer: HasWorld) -> None:
    """Tell the compiler that the code takes any link of the layer. Raises a UsageError if it may not."""
    world = layer._world
    if is_local(layer) and (name := first_with_finite_reach(world, world.acting)):
        refuse(ANY_LINK.format(name))
    _hold_all_for_model(layer)


ANY_LINK = f'random() can give any link, however far. Declare "{{}}" with `agents(reach=math.inf)`, or {TAKE_TURNS}'


def counted_links(layer: Any) -> int:
    """Tell the compiler that the code reads how many links the layer has. Returns the layer's block."""
    return int(layer._block)


def link_at(side: Any, record: int) -> Any:
    """The link of the layer of `side` whose `record` lies at this address."""
    return side._world.container.link(side._name, record)


def forget(world: WorldAccess, agent: Agent, *, only_edges: bool = False) -> None:
    """Have the layers of `world` drop what they hold on `agent`, or with `only_edges` take it off any edge."""
    for layer in layers_watching(world, agent._table.layer.name, only_edges=only_edges):
        layer._forget(agent)


def layers_watching(world: WorldAccess, name: str, *, only_edges: bool) -> list[Any]:
    """The layers of `world` that `forget` calls for an agent of the layer `name`, with or without `only_edges`."""
    watching = (each for each in world.changing.values() if each._watches(name))
    return [each for each in watching if not only_edges or each._kind == "network"]


def leave_edges(layer: HasWorld, traveller: Agent) -> None:
    """Take `traveller` off the edge that it is on, in whichever network."""
    forget(layer._world, traveller, only_edges=True)


def extends(agent: object, base: type) -> bool:
    """Whether the class of `agent` extends `base`. The compiler knows that, as it does `in_turn`."""
    return isinstance(agent, base)


def needs_routes(network: Any) -> None:
    """Tell the compiler that the code finds routes in the `network`, which must be made ready for that."""
    network._prepare_routes()


def counts_travellers(network: Any) -> None:
    """Tell the compiler that the code reads how many travellers are on the edges of the `network`."""
    if network._world.writable:
        network._world.container.end_model_turn()
        network._count_travellers()


def stored_code(value: int | str) -> int:
    """The number that a field stores for `value`, which is a whole number or text."""
    return texts.code_of(value) if isinstance(value, str) else operator.index(value)


def callback(method: Callable[..., None] | None) -> tuple[int, int, int]:
    """Describe a call of `method` that the engine makes later, with one float.

    Returns:
        The offset of the agent's table, the number of the handler, and the agent's row.

    Raises:
        TypeError: It is not a @remote method of the running agent that takes one float.
    """
    agent: Any = getattr(method, "__self__", None)
    if not isinstance(agent, Agent) or not agent._real:
        raise TypeError(NO_CALLBACK)
    return agent._table.block.offset, callback_number(agent._table, getattr(method, "__func__", None)), agent._row


NO_CALLBACK = "`then` must be a @remote method of the agent itself that takes one float, as in then=self.eat"


def callback_number(table: Table, function: object) -> int:
    """The index of `function` among the handlers of `table`. Raises a TypeError unless it is one that takes a float."""
    for number, handler in enumerate(table.layer.handlers):
        if handler.function is function and [str(each) for each in handler.arguments.values()] == ["float"]:
            return number
    raise TypeError(NO_CALLBACK)
