"""A unit of compilation: functions, the loops that run them over agents, and where the model's tables lie."""

from __future__ import annotations

from dataclasses import dataclass, fields

from life_engine.base.errors import Place
from life_engine.base.event_kinds import EventKind
from life_engine.compiler.ir.nodes import Block, Expression
from life_engine.compiler.ir.types import Type


@dataclass(frozen=True)
class Function:
    """One Python function, translated for one set of argument types.

    Attributes:
        name: Unique in its unit.
        number: Likewise. It picks the slot in which the function notes its line.
        place: Where the Python function is defined.
        parameters: By name, in order.
        variables: The user's local variables. Temporaries always have a value where they are read, and are not listed.
        members: If it stands for a cycle of recursive functions, their places. A line that it notes then has the
            position of its member in the bits from MEMBER_SHIFT on.
        is_inlined: Whether it is copied into its callers.
    """

    name: str
    number: int
    place: Place
    parameters: dict[str, Type]
    variables: dict[str, Type]
    result: Type
    body: Block
    members: tuple[Place, ...] = ()
    is_inlined: bool = True


MEMBER_SHIFT = 32
LANE_PREFIX = "lanes_"  # begins the name of a function's form for lanes


@dataclass(frozen=True)
class Effects:
    """What some code, or any that it calls, can do. Layers and fields are names. `a | b` gives what either can do.

    Attributes:
        writes: The fields that it sets, as (layer, field).
        sees: The fields that it reads through a shadow.
        queries: The layers whose agents it looks for.
        calls: The remote methods that it calls, as (layer, number).
        spawns: The layers to which it adds agents.
        removes: The layers from which it removes agents.
        claims: The layers in which it claims an empty cell.
        references: The references that it follows, as (layer, field, target layer).
        edits: The layers of data that it changes.
        reads: The fields that it reads, of any agent.
        lists: The layers of which it needs all agents.
        finds: The layers in which it looks an agent up by its id.
        events: The kinds of event that it schedules.
        linked: The agents that it reaches through links, as (layer of links, layer of agents).
        far_links: The layers of links in which it looks at others than those of the running agent.
        tested_links: Those in which it only counts such links, or tests for one.
        link_sides: For the layers whose agents look at their own links, the slot of the side that has those.
        routes: The networks in which it finds routes.
        counts: The networks in which it reads how many travellers are on an edge.
        draws: Whether it draws random numbers.
        cancels: Whether it cancels events.
        writes_slots: Whether it sets a number of the model or of a layer.
        allocates: Whether it takes memory that lasts for one agent's turn.
    """

    writes: frozenset[tuple[str, str]] = frozenset()
    sees: frozenset[tuple[str, str]] = frozenset()
    queries: frozenset[str] = frozenset()
    calls: frozenset[tuple[str, int]] = frozenset()
    spawns: frozenset[str] = frozenset()
    removes: frozenset[str] = frozenset()
    claims: frozenset[str] = frozenset()
    references: frozenset[tuple[str, str, str]] = frozenset()
    edits: frozenset[str] = frozenset()
    reads: frozenset[tuple[str, str]] = frozenset()
    lists: frozenset[str] = frozenset()
    finds: frozenset[str] = frozenset()
    events: frozenset[EventKind] = frozenset()
    linked: frozenset[tuple[str, str]] = frozenset()
    far_links: frozenset[str] = frozenset()
    tested_links: frozenset[str] = frozenset()
    link_sides: frozenset[tuple[str, int]] = frozenset()
    routes: frozenset[str] = frozenset()
    counts: frozenset[str] = frozenset()
    draws: bool = False
    cancels: bool = False
    writes_slots: bool = False
    allocates: bool = False

    @property
    def needs_key(self) -> bool:
        """Whether it needs the running agent's random key, which also orders that agent's calls and births."""
        return bool(self.draws or self.calls or self.spawns or self.claims or self.edits)

    def __or__(self, other: Effects) -> Effects:
        return Effects(*(getattr(self, each.name) | getattr(other, each.name) for each in fields(self)))


@dataclass(frozen=True)
class StepLoop:
    """Calls a function on each real agent in a range of a layer's rows, or with `by_id` on all in the order of ids.

    With a `condition` on the variable `row`, the function is known to do nothing for agents that fail it. If it
    `has_lanes`, the unit also has the function's form for lanes, and a second loop for that.
    """

    layer: str
    function: str
    effects: Effects
    by_id: bool = False
    condition: Expression | None = None
    has_lanes: bool = False

    @property
    def name(self) -> str:
        """That of the native function, which takes the first row and the row after the last."""
        return "step"


@dataclass(frozen=True)
class DeliveryLoop:
    """Runs a round of calls on a layer's agents. `handlers` gives the function for each remote method's number."""

    layer: str
    handlers: dict[int, str]
    effects: Effects

    @property
    def name(self) -> str:
        """That of the native function, which takes the address of the calls and their count."""
        return f"deliver_{self.layer}"


@dataclass(frozen=True)
class SummaryLoop:
    """Stores `value` for each real agent in a range of rows for which `where` holds. Both read the variable `row`.

    If it `is_harmless`, both may be evaluated for any row. If it `only_counts`, no value is needed.
    """

    layer: str
    where: Expression
    value: Expression
    effects: Effects
    is_harmless: bool = False
    only_counts: bool = False

    @property
    def name(self) -> str:
        """That of the native function, which takes a range of rows and an array, and returns the number of values."""
        return "fill"


@dataclass(frozen=True)
class TurnLoop:
    """Gives agents their turns in a given order. `members` has the layers of a group, each with its function."""

    members: tuple[tuple[str, str], ...]
    effects: Effects
    is_local: bool

    @property
    def name(self) -> str:
        """That of the native function. It takes a range of the order, and returns where it stopped for lack of room."""
        return "take_turns"


@dataclass(frozen=True)
class EventLoop:
    """Runs the events that are due. `handlers` gives the function for each kind."""

    handlers: dict[EventKind, str]
    effects: Effects

    @property
    def name(self) -> str:
        """That of the native function. It takes a time, and the count of events done, at either of which it stops.

        It also stops for lack of room, and before an event of a kind that it does not know.
        """
        return "run_events"


EntryLoop = StepLoop | DeliveryLoop | SummaryLoop | TurnLoop | EventLoop


@dataclass(frozen=True)
class ColumnLayout:
    """Where a column lies: the slots with its address and with that of what shadows show, and its NumPy type."""

    slot: int
    shadow_slot: int
    dtype: str
    is_watched: bool  # for NaN

    @property
    def bytes(self) -> int:
        """The size of one value."""
        return int(self.dtype.lstrip("floatuin")) // 8


@dataclass(frozen=True)
class OutboxLayout:
    """Where an outbox lies: its first slot, and the number of words in one record."""

    slot: int
    width: int


@dataclass(frozen=True)
class TableLayout:
    """Where the parts of a layer's table lie among the slots. It is the same in every world of a model.

    `number` is the layer's position among the layers of agents. The edges of a network have neither that nor an index.
    """

    columns: dict[str, ColumnLayout]
    state: ColumnLayout
    births: OutboxLayout
    deaths: OutboxLayout
    calls: OutboxLayout
    claims: OutboxLayout
    directory_slot: int
    index_slot: int = 0
    number: int = -1


@dataclass(frozen=True)
class Unit:
    """All that the back end needs to write one module. A function comes before those that call it.

    A move in a turn is noted with a number from 1, whose place in the user's code is in `moves`.
    """

    functions: tuple[Function, ...]
    loops: tuple[EntryLoop, ...]
    tables: dict[str, TableLayout]
    moves: tuple[Place, ...] = ()
    lane_functions: tuple[Function, ...] = ()
