"""Writes instructions that work on several rows side by side, each in a lane, of which a mask says which are active.

A lane that fails, or that needs what cannot be done side by side, drops out. That is noted in a second mask. The lane
goes on with meaningless values, so that the other lanes' work need not wait for the test.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from life_engine.native.definitions import WIDTH
from life_engine.native.instructions import STORED, TAGS, Code, Globals, Region
from life_engine.native.values import BOOL, FLOAT, INT, Number, Scalar, Type, Unsupported, constant, repeated

_MASK = repeated("i1", WIDTH)
_NOBODY = Number(BOOL, "zeroinitializer", None, WIDTH)
_LOW_HALF = 0xFFFFFFFF
# Code is skipped when no lane is active only if it costs more than a branch that cannot be predicted, or is not safe.
_CHEAP, _DIVISION, _GATHER, _UNSAFE = 24, 8, 16, 1000


class LaneCode(Code):
    """The body of a function in lanes.

    It is made of nested parts, such as a branch or a function that is copied in. One is left when no lane is active.

    Attributes:
        parts: For each part that is open, what tells it from the others, and the block that follows it.
        jumps: How many places have been written at which lanes return, or leave a round of a loop.
        drops: How many have been written at which all active lanes drop out.
        dropped: A pointer to the mask of the lanes that have dropped out.
    """

    def __init__(self, shared: Globals, result: Type, safe: Number) -> None:
        """As for `Code` with `shared` and `result`. Inactive lanes read from the address `safe`."""
        super().__init__(shared, result)
        self.parts: list[tuple[Hashable, str]] = []
        self.jumps, self.drops, self._safe, self._mask = 0, 0, safe, self.local(_MASK)
        self.dropped = self.new_mask()
        self._cost = 0  # of all that has been written, in simple instructions
        self._skips: list[tuple[int, int, str]] = []  # of the open parts: the cost so far, the line, and the way on

    def new_mask(self) -> str:
        """A pointer to a new mask, which from here on has no lane."""
        self.write(f"store {_NOBODY}, ptr {(pointer := self.local(_MASK))}")
        return pointer

    def mask(self, pointer: str = "") -> Number:
        """The lanes in the mask at `pointer`, or else the active ones."""
        return self.result(BOOL, f"load {_MASK}, ptr {pointer or self._mask}", WIDTH)

    def activate(self, lanes: Number) -> None:
        """Let only these `lanes` be active."""
        self.write(f"store {lanes}, ptr {self._mask}")

    def first_lanes(self, count: Number) -> Number:
        """The mask of the first `count` lanes. Comparing bytes takes one instruction, and words a dozen."""
        numbers, limit = (
            self.to_stored("int8", each) for each in (self.lane_numbers(WIDTH), self.spread(count, WIDTH))
        )
        return self.result(BOOL, f"icmp slt {numbers}, {limit.rpartition(' ')[2]}", WIDTH)

    def where(self, test: Number) -> Number:
        """The active lanes that pass a `test`."""
        return self.binary("and", self.mask(), test)

    def collect(self, pointer: str, lanes: Number | None = None) -> None:
        """Add these `lanes`, or else the active ones, to the mask at `pointer`."""
        self.write(f"store {self.binary('or', self.mask(pointer), lanes or self.mask())}, ptr {pointer}")

    def living(self) -> Number:
        """The active lanes that have not dropped out."""
        return self.where(self.negation(self.mask(self.dropped)))

    def variable(self, llvm_type: str) -> str:
        """A pointer to a new variable of `llvm_type`. It starts as 0, since a lane that has dropped out may read it."""
        pointer = self.local(llvm_type)
        self._locals.append(f"store {llvm_type} zeroinitializer, ptr {pointer}")
        return pointer

    @contextmanager
    def part(self, key: Hashable) -> Iterator[None]:
        """What is written within this block is a part, which is known by `key`."""
        self.parts.append((key, after := self.label()))
        outer, self._skips = self._skips, []
        try:
            yield
        finally:
            for cost, line, goes_on in self._skips:
                if self._cost - cost <= _CHEAP:
                    self._lines[line] = f"br label %{goes_on}"
            self._skips = outer
            self.parts.pop()
            self.jump(after)
            self.begin(after)

    def leave_if_idle(self) -> None:
        """Leave the innermost part if no lane is living, unless the rest of it turns out to be cheap."""
        self.branch(self.truth(self.bits(self.living())), goes_on := self.label(), self.parts[-1][1])
        self._skips.append((self._cost, len(self._lines) - 1, goes_on))
        self.begin(goes_on)

    def needs_a_lane(self) -> None:
        """Note that what is written next must not run unless a lane is active."""
        self._cost += _UNSAFE

    def leave_for(self, pointer: str) -> None:
        """Move the active lanes to the mask at `pointer`, and leave the innermost part."""
        self.collect(pointer)
        self.activate(_NOBODY)
        self.jumps += 1
        self.jump(self.parts[-1][1])

    def drop_all(self) -> None:
        """Let the active lanes drop out, and leave the innermost part."""
        if self.is_reachable:
            self.collect(self.dropped)
            self.drops += 1
            self.jump(self.parts[-1][1])

    def fail(self, kind: type[BaseException], *arguments: object) -> None:
        self.drop_all()

    def fail_if(self, test: Number, kind: type[BaseException], *arguments: object) -> None:
        if test.lanes == 1:
            super().fail_if(test, kind)
        else:
            self.collect(self.dropped, self.where(self.frozen(test)))

    def frozen(self, test: Number) -> Number:
        """A `test` with some value in the lanes where LLVM takes it for undefined, as after an overflow."""
        return self.result(BOOL, f"freeze {test}", test.lanes)

    def counting_from(self, first: Number) -> Number:
        """The number `first` in the first lane, and one more in each that follows."""
        return replace(super().binary("add", self.lane_numbers(WIDTH), first), first=first)

    def intrinsic(self, name: str, *operands: Number) -> Number:
        self._cost += 1 if name in ("fabs", "floor", "ceil", "rint", "trunc", "fma") else _UNSAFE
        return super().intrinsic(name, *operands)

    def binary(self, instruction: str, left: Number, right: Number) -> Number:
        self._cost += _DIVISION if "div" in instruction else left.type is not BOOL
        if instruction in ("add nsw", "sub nsw") and left.first and right.lanes == 1:
            return self.counting_from(super().binary(instruction, left.first, right))
        is_division = instruction == "frem" or (instruction in ("sdiv", "srem") and not right.known)
        if is_division and max(left.lanes, right.lanes) > 1:
            raise Unsupported("the processor divides whole numbers one at a time")
        return super().binary(instruction, left, right)

    def as_type(self, value: Number, type: Scalar) -> Number:
        if value.lanes == 1 or {value.type, type} != {INT, FLOAT}:
            converted = super().as_type(value, type)
            return replace(converted, bit=value) if (value.type, type) == (BOOL, INT) else converted
        if value.bit:
            return self.select(value.bit, constant(1.0), constant(0.0))
        if type is INT:  # only the newest processors convert 64-bit ints side by side, so these go by halves
            self.fail_if(self.negation(self.compare("<", self.intrinsic("fabs", value), constant(2.0**31))), ValueError)
            halves = repeated("i32", WIDTH)
            whole = self.register(f"freeze {halves} {self.register(f'fptosi {value} to {halves}')}")
            return self.from_stored("int32", whole, WIDTH)
        # Each half is put into the fraction of a float with a large exponent, which is then taken away again.
        high = self.binary("xor", self.binary("lshr", value, constant(32)), constant(0x4530000080000000))
        low = self.binary("or", self.binary("and", value, constant(_LOW_HALF)), constant(0x4330000000000000))
        high = self.binary("fsub", self.cast("bitcast", high, FLOAT), constant(2.0**84 + 2.0**63 + 2.0**52))
        return self.binary("fadd", high, self.cast("bitcast", low, FLOAT))

    def load(self, dtype: str, address: Number, index: Number, region: Region) -> Number:
        item, items = STORED[dtype], repeated(STORED[dtype], WIDTH)
        is_gathered = address.lanes > 1 or (index.lanes > 1 and not index.first)
        self._cost += _GATHER if is_gathered else 0 if region == "fixed" and index.known is not None else _UNSAFE
        if address.lanes == index.lanes == 1:
            return super().load(dtype, address, index, region)
        if address.lanes == 1 and index.first:  # in all lanes, so a column must have WIDTH rows to spare
            pointer = self.pointer(address, item, index.first)
            return self.from_stored(dtype, self.register(f"load {items}, ptr {pointer}, align 1{TAGS[region]}"), WIDTH)
        size = constant(int(dtype.lstrip("floatuin")) // 8)
        places = self.select(self.living(), self.binary("add", address, self.binary("mul", index, size)), self._safe)
        values = "poison"
        for lane in range(WIDTH):  # on many processors, this is faster than their own instruction for it
            pointer = self.pointer(self.result(INT, f"extractelement {places}, i32 {lane}"))
            value = self.register(f"load {item}, ptr {pointer}")
            values = self.register(f"insertelement {items} {values}, {item} {value}, i32 {lane}")
        return self.from_stored(dtype, values, WIDTH)

    def store(self, dtype: str, address: Number, index: Number, value: Number, region: Region) -> None:
        self.needs_a_lane()
        if address.lanes > 1 or not index.first:
            raise Unsupported("lanes can write only to their own rows")
        item, items = STORED[dtype], repeated(STORED[dtype], WIDTH)
        place = f"ptr {self.pointer(address, item, index.first)}, align 1{TAGS[region]}"
        new, old = self.to_stored(dtype, self.spread(value, WIDTH)), self.register(f"load {items}, {place}")
        self.write(f"store {items} {self.register(f'select {self.mask()}, {new}, {items} {old}')}, {place}")
