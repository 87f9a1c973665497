"""The rules of turns, lists and events in plain Python objects, as the manual states them. It shares no code with the
engine, and runs the same source as the engine does."""

import copy
import heapq
import math
import zlib

MASK = 2**64 - 1


def mix(value):
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        value = (value ^ value >> shift) * factor & MASK
    return value ^ value >> 31


def derive(key, part):
    return mix(key + part * 0x9E3779B97F4A7C15 & MASK)


def signed(bits):
    return bits - 2**64 * (bits >> 63)


def shuffled(key, items):
    items = list(items)
    for position in range(1, len(items)):
        other = derive(key, position) * (position + 1) >> 64
        items[position], items[other] = items[other], items[position]
    return items


def remote(method):
    def call(self, world, *arguments):
        if world.live:
            return method(self, world, *arguments)
        world.calls.append((self.original or self, world.key, method, arguments))
        return None

    call.method = method
    return call


class Agent:
    """A field is an attribute. A reference to an agent that is gone reads as None, and a list drops such agents."""

    original = None  # of a shadow

    def __getattribute__(self, name):
        value = object.__getattribute__(self, name)
        if name not in object.__getattribute__(self, "__dict__") or name in ("layer", "original"):
            return value
        world = self.layer.world
        if isinstance(value, Agent):
            return world.seen(value) if not world.is_gone(value) else None
        if name in self.layer.agent_lists:
            value[:] = [each for each in value if not world.is_gone(each)]
            return AgentList(world, value)
        return value

    def __setattr__(self, name, value):
        if name in ("x", "y") and self.layer.world.live and self.alive:
            self.layer.world.moving.setdefault(id(self), (self, self.x, self.y))
        if isinstance(value, list | AgentList):
            value = [getattr(each, "original", None) or each for each in value]
        vars(self)[name] = (value.original or value) if isinstance(value, Agent) else value

    def __eq__(self, other):
        return isinstance(other, Agent) and (self.layer, self.id) == (other.layer, other.id)

    def remove(self):
        if self.layer.world.live:
            self.layer.world.settle()
        if self.alive:
            vars(self)["alive"] = False
            layer = self.layer
            if layer.world.live and 2 * sum(not each.alive for each in layer.roster) > len(layer.roster):
                layer.roster = [each for each in layer.roster if each.alive]


class AgentList:
    def __init__(self, world, items):
        self.world, self.items = world, items

    def __len__(self):
        return len(self.items)

    def __contains__(self, agent):
        return agent in self.items

    def __iter__(self):
        return (self.world.seen(each) for each in list(self.items) if each.alive or not self.world.live)

    def __delitem__(self, index):
        del self.items[index]

    def append(self, agent):
        self.items.append(agent.original or agent)


class Layer:
    def __init__(self, world, name, kind, defaults, agent_lists):
        self.world, self.name, self.kind, self.defaults, self.agent_lists = world, name, kind, defaults, agent_lists
        self.agents, self.roster, self.next_id = [], [], 0

    def make(self, agent_id, x, y, fields):
        agent = object.__new__(self.kind)
        vars(agent).update(copy.deepcopy(self.defaults), layer=self, alive=True, id=agent_id, x=x, y=y, home=(x, y))
        for name, value in fields.items():
            setattr(agent, name, value)
        return agent

    def around(self, x, y, radius):
        self.world.settle()
        seen = [self.world.seen(each) for each in self.agents if each.alive or not self.world.live]
        return [each for each in seen if sum(d * d for d in self.world.way(x, y, each.x, each.y)) <= radius * radius]

    def random(self):
        while any(each.alive for each in self.roster):
            if (drawn := self.roster[self.world.integer(0, len(self.roster))]).alive:
                return drawn
        return None

    def get(self, agent_id):
        return next((each for each in self.agents if each.id == agent_id and each.alive), None)

    def is_empty(self, x, y):
        self.world.settle()
        return self.world.exists(x, y) and not self.world.is_taken(*self.world.confined(x, y))

    def move(self, agent, x, y):
        world = self.world
        world.settle()
        place = world.confined(x, y)
        if moved := agent.alive and world.exists(x, y) and not world.is_taken(*place, but=[agent]):
            vars(agent).update(x=place[0], y=place[1])
        return moved

    def spawn(self, *, x, y, **fields):
        world = self.world
        if not world.live:
            world.births.append((self, self.make(signed(world.key), *world.confined(x, y), fields)))
            return None
        world.settle()
        if world.is_taken(*world.confined(x, y)):
            return None
        agent_id = self.next_id
        if world.tile is None:
            self.next_id += 1
        else:
            births = world.tile_births[world.tile] = world.tile_births.get(world.tile, 0) + 1
            agent_id += (births - 1) * world.tile_count + world.tile
            world.fertile.add(self)
        self.agents.append(newborn := self.make(agent_id, *world.confined(x, y), fields))
        self.roster.append(newborn)
        return newborn


class Raster:
    def __init__(self, world):
        self.world, self.cells = world, {}

    def cell(self, x, y):
        world = self.world
        if world.torus:
            x, y = x % world.xmax, y % world.ymax
        return (min(int(world.ymax - y), world.ymax - 1), min(int(x), world.xmax - 1)) if world.exists(x, y) else None

    def at(self, x, y, default):
        return self.cells.get(self.cell(x, y), 0.0) if self.cell(x, y) else default

    def set(self, x, y, value):
        if self.cell(x, y):
            self.cells[self.cell(x, y)] = value


class World:
    phases = ("mark", "act")
    cell = 1  # by which a turn may reach further, in a model with a grid or a raster that changes

    def __init__(self, design, layers, seed, size, placed):
        """`layers` gives each layer's class, defaults and lists of agents, and `placed` its first positions."""
        self.design, self.torus, (self.xmax, self.ymax) = design, design.torus, size
        self.seed_key, self.tick, self.time = derive(0, seed), 0, 0.0
        self.layers = [Layer(self, name, *parts) for name, parts in layers.items()]
        for layer in self.layers:
            setattr(self, layer.name, layer)
            layer.agents = [layer.make(n, *self.confined(x, y), {}) for n, (x, y) in enumerate(placed[layer.name])]
            layer.next_id = len(layer.agents)
        self.population = {layer.name: layer.next_id for layer in self.layers}
        self.soil, self.total, self.log = Raster(self), 0.0, []
        self.live, self.tile, self.moving, self.shadows = False, None, {}, {}
        self.queue, self.cancelled, self.handles = [], set(), 0

    def base(self, purpose, round_number=0):
        return derive(derive(self.seed_key, self.tick), round_number << 32 | zlib.crc32(purpose.encode()))

    def start(self, key):
        self.key, self.drawn = key, 0

    def bits(self):
        self.drawn += 1
        return derive(self.key, self.drawn)

    def random(self):
        return (self.bits() >> 11) / 2**53

    def chance(self, probability):
        return self.random() < probability

    def uniform(self, low, high):
        return low + (high - low) * self.random()

    def integer(self, low, high):
        return low + (self.bits() * (high - low) >> 64)

    def choice(self, items):
        return items[self.integer(0, len(items))]

    def schedule(self, delay, method, *arguments):
        self.handles += 1
        agent, function = method.__self__, getattr(method.__func__, "method", method.__func__)
        given = [getattr(each, "original", None) or each for each in arguments]
        heapq.heappush(self.queue, (self.time + delay, self.handles, agent.original or agent, function, given))
        return self.handles

    def cancel(self, handle):
        waits = handle not in self.cancelled and any(event[1] == handle for event in self.queue)
        self.cancelled.add(handle) if waits else None
        return waits

    def way(self, x, y, other_x, other_y):
        offsets = (other_x - x, self.xmax), (other_y - y, self.ymax)
        return [d - math.copysign(side, d) if self.torus and abs(d) > side / 2 else d for d, side in offsets]

    def exists(self, x, y):
        return self.torus or (0 <= x <= self.xmax and 0 <= y <= self.ymax)

    def confined(self, x, y):
        place = []
        for value, side in ((x, self.xmax), (y, self.ymax)):
            value = value % side if self.torus else min(max(value, 0.0), float(side))
            place.append(min(int(value), side - 1) + 0.5 if self.design.grid else value)
        return tuple(place)

    def is_taken(self, x, y, but=()):
        everyone = (each for layer in self.layers for each in layer.agents if each.alive and each not in but)
        return self.design.exclusive and any((each.x, each.y) == (x, y) for each in everyone)

    def settle(self):
        moves, self.moving = list(self.moving.values()), {}
        agents, goals = [move[0] for move in moves], [self.confined(agent.x, agent.y) for agent, _, _ in moves]
        all_fit = len(set(goals)) == len(goals) and not any(self.is_taken(*goal, but=agents) for goal in goals)
        for agent, x, y in moves:
            vars(agent).update(x=x, y=y)
        for agent, goal in zip(agents, goals, strict=True):
            if all_fit or not self.is_taken(*goal, but=[agent]):
                vars(agent).update(x=goal[0], y=goal[1])

    def is_gone(self, agent):
        if agent.alive or (not self.live and id(agent) in self.shadows):
            return False
        if self.tile is None or not any(each is agent for each in agent.layer.agents):
            return True
        way = self.way(*self.acting.home, agent.x, agent.y)  # a distant death shows only when the phase ends
        return (max(map(abs, way)) if self.design.grid else math.hypot(*way)) <= self.design.reach

    def seen(self, agent):
        return agent if self.live else self.shadows.get(id(agent), agent)

    def step(self):
        for name in self.phases:
            for group in [self.layers] if self.design.group else [[layer] for layer in self.layers]:
                {"simultaneous": self.at_once, "local": self.by_tiles}.get(self.design.order, self.in_turns)(
                    name, group
                )
        if self.queue and self.queue[0][0] < self.tick + 1:
            self.run_events()
        self.tick += 1
        self.time = float(self.tick)

    def begin(self):
        self.live = True
        for layer in self.layers:
            layer.roster = sorted(layer.agents, key=lambda each: each.id)
            for agent in layer.agents:
                vars(agent)["home"] = agent.x, agent.y

    def end(self):
        self.live, self.tile, self.shadows = False, None, {}
        for layer in self.layers:
            layer.agents = [each for each in layer.agents if each.alive]

    def turn(self, agent, name):
        if agent.alive:
            self.acting = agent
            self.start(derive(self.base(f"{agent.layer.name}.{name}"), agent.id))
            getattr(agent, name)(self)
            self.settle()

    def in_turns(self, name, group):
        self.begin()
        everyone = [agent for layer in group for agent in layer.roster]
        key, is_fixed = self.base(f"{group[0].name}.{name} order"), self.design.order == "fixed"
        for agent in sorted(everyone, key=lambda each: each.id) if is_fixed else shuffled(key, everyone):
            self.turn(agent, name)
        self.end()

    def by_tiles(self, name, group):
        self.begin()
        key, population = self.base(f"{group[0].name}.{name} order"), sum(self.population[each.name] for each in group)
        side = max(4 * (self.design.reach + self.cell), math.sqrt(self.xmax * self.ymax * 16 / max(population, 256)))

        def axis(length, part):
            count, shift = int(length / side) // 2 * 2, derive(key, part) % 2**53 / 2**53
            if count < 2:
                return 1, lambda _: 0
            total, start = count + (not self.torus), -shift * length / count
            return total, lambda position: int((position - start) * (count / length)) % total

        (columns, column_of), (rows, row_of) = axis(self.xmax, -1), axis(self.ymax, -2)
        round_of = shuffled(derive(key, -3), range(4))
        self.tile_count, self.tile_births, self.fertile, turns = columns * rows, {}, set(), []
        for member, layer in enumerate(group):
            for agent in layer.agents:
                row, column = row_of(agent.y), column_of(agent.x)
                lot = derive(derive(key, member), agent.id)
                # Tiles of one colour run from the last to the first here, since their order must not matter.
                turns.append((round_of[2 * (row % 2) + column % 2], -(row * columns + column), lot, agent))
        for _, tile, _, agent in sorted(turns, key=lambda each: each[:3]):
            self.tile = -tile
            self.turn(agent, name)
        for layer in self.fertile:
            layer.next_id += max(self.tile_births.values()) * self.tile_count
        self.end()

    def at_once(self, name, group):
        for layer in group:
            self.calls, self.births, rounds = [], [], 0
            for agent in (each for other in self.layers for each in other.agents):
                self.shadows[id(agent)] = shadow = object.__new__(type(agent))
                fields = {key: list(value) if isinstance(value, list) else value for key, value in vars(agent).items()}
                vars(shadow).update(fields, original=agent)
            for agent in sorted(layer.agents, key=lambda each: each.id):
                self.turn(agent, name)
            while calls := self.calls:
                self.calls, rounds, last = [], rounds + 1, None
                calls.sort(
                    key=lambda call: (
                        self.layers.index(call[0].layer),
                        call[0].id,
                        signed(derive(~call[1], call[0].id)),
                    )
                )
                for target, _, method, arguments in calls:
                    if target is not last:
                        self.start(derive(self.base(f"{layer.name}.{name} {target.layer.name}", rounds), target.id))
                    method(last := target, self, *arguments)
            for agent in layer.agents:
                vars(agent).update(zip("xy", self.confined(agent.x, agent.y), strict=True))
            for home, newborn in sorted(self.births, key=lambda each: (each[1].y, each[1].x, each[1].id)):
                vars(newborn)["id"], home.next_id = home.next_id, home.next_id + 1
                home.agents.append(newborn)
            self.end()

    def run_events(self):
        self.begin()
        while self.queue and self.queue[0][0] < self.tick + 1:
            time, handle, agent, function, arguments = heapq.heappop(self.queue)
            if agent.alive and handle not in self.cancelled:
                self.time = time
                self.start(derive(self.base("events"), handle))
                function(
                    agent, self, *(None if isinstance(each, Agent) and not each.alive else each for each in arguments)
                )
                self.settle()
        self.end()
