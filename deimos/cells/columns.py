"""Chooses each column's type from a sample, checks it against every later cell, and reports what did not fit.

`options` are the dataset's ReadOptions, `file` is its name for messages, and `rows` are a batch's row numbers.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from deimos.cells.amounts import Amount, usual_unit
from deimos.cells.angles import MARKED, Angle, axis_named
from deimos.cells.spellings import CODE, Boolean, Empty, Number, Spelling, Time
from deimos.cells.times import Detail, parse_time
from deimos.findings import Finding, OptionNeeded, remedy, warning
from deimos.names import column_name, match_name
from deimos.options import DateOrder, ReadOptions

# In a column of text these stand for a missing value. The others, such as "none", may be a category there.
_NEVER_TEXT = ["na", "n/a", "#n/a", "nan", "null", "<na>", "#nv", "\\n", "(null)"]
MISSING = [
    *_NEVER_TEXT,
    *("none", "nil", "nat", "missing", "unknown", "nodata", "no data", "n.a.", "n.a", "n.d.", "nd", "k.a.", "-nan"),
    *("-", "--", "---", "\u2013", "\u2014", ".", "..", "?", "#value!", "#div/0!", "#null!", "#num!", "#ref!"),
]
_CODE_COLUMN = re.compile(r"(?i)(\b|_)(id|no|nr|key)$|code|(?-i:Id|ID)$")
_SAMPLE = 200
_MOST_UNPARSED = 0.1  # a column with more is text
_DETAILS: tuple[Detail, ...] = ("date", "local", "zoned")
_ORDERS = {"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"}


@dataclass
class Converted:
    """One column of one batch after conversion, with the counts that `Column.tally` adds up."""

    values: pa.Array
    filled: int = 0
    unparsed: NDArray[np.intp] = field(default_factory=lambda: np.empty(0, np.intp))  # positions
    examples: list[str] = field(default_factory=list)  # the text of the first of those
    blanked: int = 0  # words in a column of text that were taken as missing
    alternatives: Sequence[Spelling] = ()  # the other spellings that fit this batch too


class Column:
    """Finds the type of the column `name`, starting from a `sample` of its text cells.

    Call `choose` first. A pass over the file then calls `convert` and `tally` for each batch, and `settled` at the end.
    `spelling` is the present choice, or None for text.
    """

    def __init__(self, name: str, sample: pa.Array, options: ReadOptions) -> None:
        self.name, self._options = name, options
        self._is_time = any(each and match_name(each, [name]) for each in (options.time, options.time_end))
        self._verbatim = not self._is_time and any(match_name(each, [name]) for each in options.text_columns)
        self._verbatim |= bool(options.wkt and match_name(options.wkt, [name]))
        axes = [axis for axis, each in enumerate((options.x, options.y)) if each and match_name(each, [name])]
        self._is_coordinate, self._axis = bool(axes), axes[0] if axes else axis_named(name)
        own = [each.strip().lower() for each in options.missing]
        self._missing = pa.array(["", *MISSING, *own])
        self.seen = self._cleaned(sample).drop_null()[:_SAMPLE]
        is_country_code = pc.all(pc.match_substring_regex(self.seen, "^[A-Z]{2}$")).as_py()  # where NA is Namibia
        self._blank = pa.array([*_NEVER_TEXT[bool(is_country_code) :], *own])
        self.spelling: Spelling | None = None
        self._tried: set[Spelling | None] = set()
        self._notes: list[Finding] = []
        self._mark = "."

    def _cleaned(self, cells: pa.Array) -> pa.Array:
        cells = pc.utf8_trim_whitespace(cells)
        return pc.if_else(pc.is_in(pc.utf8_lower(cells), self._missing), None, cells)

    def shown_mark(self) -> str | None:
        """The decimal mark, if the sample fits one and not the other."""
        fitting = [mark for mark in ".," if not Number(mark, False).read(self.seen).null_count]
        return fitting[0] if len(fitting) == 1 else None

    def _candidates(self) -> Iterator[Spelling]:
        options = self._options
        if not self._is_time:
            yield Boolean()
            is_code = pc.any(pc.match_substring_regex(self.seen, CODE)).as_py()
            if self._is_coordinate or not is_code or pc.any(pc.match_substring_regex(self.seen, "[.,]")).as_py():
                for mark in options.decimal or dict.fromkeys(f"{self._mark}.,"):
                    yield from (Number(mark, True), Number(mark, False))
            if self._axis is not None and pc.any(pc.match_substring_regex(self.seen, MARKED)).as_py():
                yield Angle(self._axis)
            elif not _CODE_COLUMN.search(self.name) and (unit := usual_unit(self.seen)):
                yield from (Amount(mark, unit) for mark in options.decimal or dict.fromkeys(f"{self._mark}.,"))
        orders: list[DateOrder] = [options.date_order] if options.date_order else ["dmy", "mdy", "ymd"]
        first = self.seen[:10].to_pylist()
        for order in orders:
            if any(parse_time(text, order, bare=self._is_time) for text in first):
                yield from (Time(order, detail, self._is_time) for detail in _DETAILS)

    def choose(self, mark: str) -> None:
        """Choose the first spelling that fits the most sampled cells, trying the decimal `mark` first.

        It must fit more than half of them, unless the options name this column as a time or a coordinate.
        """
        self._mark, self.spelling = mark, None
        if not len(self.seen):
            self.spelling = None if self._verbatim else Empty()
        elif not self._verbatim:
            fewest = len(self.seen) + 1 if self._is_time or self._is_coordinate else len(self.seen) / 2
            for candidate in self._candidates():
                if (misfits := candidate.read(self.seen).null_count) < fewest:
                    self.spelling, fewest = candidate, misfits
                if not fewest:
                    break
        self._begin()

    def _begin(self) -> None:
        self._tried.add(self.spelling)
        self._filled = self._unparsed = self._blanked = self._first_row = 0
        self._examples: list[str] = []
        self._alternatives: list[Spelling] = []
        self._differs = False
        spelling = self.spelling
        if isinstance(spelling, Time) and not self._options.date_order:
            orders: list[DateOrder] = ["dmy", "mdy"]
            if not pc.any(pc.match_substring_regex(self.seen, r"^\d\d?\D+\d\d?\D+\d{4}|^\d\d?[./]")).as_py():
                orders.append("ymd")
            self._alternatives = [
                Time(each, spelling.detail, spelling.bare) for each in orders if each != spelling.order
            ]
        elif isinstance(spelling, Number) and not self._options.decimal:
            self._alternatives = [Number("," if spelling.decimal == "." else ".", False)]
        elif isinstance(spelling, Amount) and not self._options.decimal:
            self._alternatives = [Amount("," if spelling.decimal == "." else ".", spelling.unit)]
        self._alternatives = [each for each in self._alternatives if self._fits(each, self.seen)]

    def _fits(self, alternative: Spelling, cleaned: pa.Array) -> bool:
        assert self.spelling
        return bool(alternative.read(cleaned).null_count <= self.spelling.read(cleaned).null_count)

    def convert(self, cells: pa.Array) -> Converted:
        """Convert a batch of text `cells`. Empty cells become null. It may be called on any thread."""
        if self.spelling is None:
            return self._text(cells)
        values = None if self._options.missing else self.spelling.read_fast(cells)
        if values is not None and (isinstance(self.spelling, Time) or pa.types.is_integer(values.type)):
            return Converted(
                values, len(cells) - cells.null_count, alternatives=self._alternatives
            )  # all read it alike
        if values is not None and not self._alternatives:
            return Converted(values, len(cells) - cells.null_count)
        cells = self._cleaned(cells)
        if values is None and (values := self.spelling.read_fast(cells)) is None:
            values = self.spelling.read(cells)
        unparsed = np.flatnonzero(pc.and_(values.is_null(), cells.is_valid()).to_numpy(zero_copy_only=False))
        examples = cells.take(unparsed[:_SAMPLE]).to_pylist()
        others = {alternative: alternative.read(cells) for alternative in self._alternatives}
        alternatives = [alternative for alternative, other in others.items() if other.null_count <= values.null_count]
        for alternative in alternatives:
            self._differs |= not others[alternative].equals(values.cast(others[alternative].type, safe=False))
        return Converted(values, len(cells) - cells.null_count, unparsed, examples, alternatives=alternatives)

    def _text(self, cells: pa.Array) -> Converted:
        if self._verbatim:
            return Converted(cells)
        coded = cells.dictionary_encode()
        words = pc.utf8_trim_whitespace(coded.dictionary)
        is_word = pc.is_in(pc.utf8_lower(words), self._blank)
        cleaned = pc.if_else(pc.or_(is_word, pc.equal(words, "")), None, words)
        if not pc.all(pc.string_is_ascii(words)).as_py():
            cleaned = pc.utf8_normalize(cleaned, "NFC")
        if cleaned.equals(coded.dictionary):
            return Converted(cells)
        return Converted(cleaned.take(coded.indices), blanked=pc.sum(is_word.take(coded.indices)).as_py() or 0)

    def tally(self, part: Converted, rows: NDArray[np.int64]) -> None:
        """Add a converted `part` to the counts of this pass. Call it in the order of the rows."""
        if len(part.unparsed) and not self._unparsed:
            self._first_row = int(rows[part.unparsed[0]])
        self._filled += part.filled
        self._unparsed += len(part.unparsed)
        self._blanked += part.blanked
        self._examples += part.examples[: _SAMPLE - len(self._examples)]
        self._alternatives = [each for each in self._alternatives if each in part.alternatives]

    def settled(self, file: str) -> bool:
        """Whether the type held for the whole pass. If not, another was chosen, and the file must be read again.

        Raises OptionNeeded if this is the time column and the order of day and month is ambiguous.
        """
        if self._unparsed and self._reconsidered():
            return False
        if isinstance(self.spelling, Time) and self._alternatives and self._differs:
            orders = [each.order for each in (self.spelling, *self._alternatives) if isinstance(each, Time)]
            remedies = [remedy(_ORDERS[order], date_order=order) for order in orders]
            choices = " or ".join(f'"{order}" ({_ORDERS[order].lower()})' for order in orders)
            question = (
                f'the dates in "{self.name}", such as {self.seen[0]}, are ambiguous. Set date_order to {choices}.'
            )
            if self._is_time:
                raise OptionNeeded("date_order", f"{file}: {question}", *remedies)
            return self._become_text(warning("date_order", f"Kept as text: {question}", *remedies))
        return True

    def _reconsidered(self) -> bool:
        state = dict(vars(self)) | {"_tried": set(self._tried)}
        self.seen = pa.concat_arrays([self.seen, pa.array(self._examples)])
        self.choose(self._mark)
        if self.spelling not in state["_tried"]:
            is_code = pc.any(pc.match_substring_regex(self.seen, CODE)).as_py()
            if self.spelling is not None or is_code or isinstance(state["spelling"], Empty):
                return True
        vars(self).update(state)
        if self._is_time or self._is_coordinate:
            return False
        if self._are_identifiers():
            return not self._become_text()
        if self._unparsed <= _MOST_UNPARSED * self._filled:
            return False
        advice = "Correct them, or list them under missing."
        ignore = remedy("Treat them as missing", missing=[*self._options.missing, *sorted(set(self._examples))[:20]])
        return not self._become_text(warning("unparsed", f"{self._misfits()}, so it is kept as text. {advice}", ignore))

    def _are_identifiers(self) -> bool:
        """Whether the cells that did not fit are codes. Among whole numbers, "G1703" is a code, not a typo."""
        is_whole = isinstance(self.spelling, Number) and self.spelling.whole
        pattern = r"[\w-]*\d[\w-]*" if _CODE_COLUMN.search(self.name) else r"[^\W\d]+[-_]?\d[\w-]*"
        return is_whole and all(re.fullmatch(pattern, text) for text in self._examples)

    def _become_text(self, *reasons: Finding) -> bool:
        self._notes += reasons
        self.spelling = None
        self._begin()
        return False

    def _misfits(self) -> str:
        nouns = {Number: "number", Time: "time like the others", Angle: "latitude" if self._axis else "longitude"}
        nouns[Amount] = "number in a unit like the others"
        noun = nouns.get(type(self.spelling), "truth value")
        first = f'row {self._first_row}: "{self._examples[0][:40]}"'
        return f'{self._unparsed:,} of {self._filled:,} cells of "{self.name}" are not a {noun} ({first})'

    def findings(self, *, warn_of_mark: bool) -> Iterator[Finding]:
        """The warnings of the last pass. An ambiguous decimal mark is reported only if `warn_of_mark` is set."""
        yield from self._notes
        as_text = remedy(f'Keep "{self.name}" as written', text_columns=[*self._options.text_columns, self.name])
        if self._unparsed:
            advice = "Correct them, or list the column under text_columns."
            yield warning("unparsed", f"{self._misfits()} and are left empty. {advice}", as_text)
        if self._blanked:
            message = f'{self._blanked:,} cells of "{self.name}" say NA, null or the like, and are left empty.'
            yield warning("missing", f"{message} To keep them, list the column under text_columns.", as_text)
        if isinstance(self.spelling, Amount):
            message = f'The cells of "{self.name}" hold units, and are read as numbers in {self.spelling.unit}.'
            yield warning("unit", f"{message} To keep them, list the column under text_columns.", as_text)
        if isinstance(self.spelling, Number | Amount) and self._alternatives and self._differs and warn_of_mark:
            marked = self.seen.filter(pc.match_substring_regex(self.seen, "[.,]"))[:1]
            example = (
                f"{marked[0]} is read as {self.spelling.read(marked)[0]}"
                if len(marked)
                else "1,234 can be read in two ways"
            )
            message = f'The decimal mark of "{self.name}" is ambiguous: {example}. Set decimal to "." or ",".'
            yield warning(
                "decimal", message, remedy("Decimal point", decimal="."), remedy("Decimal comma", decimal=",")
            )


class Columns:
    """All columns of a table. If one column shows which decimal mark is used, the ambiguous ones use it too."""

    def __init__(self, file: str, sample: dict[str, pa.Array], options: ReadOptions, delimiter: str | None) -> None:
        """Choose the types from `sample`, which holds the first cells of each column by name.

        `delimiter` is a CSV's, or None for other formats. A semicolon suggests decimal commas.
        """
        for name in () if options.stations else options.text_columns:  # else it may be in the other sheet
            column_name(name, sample, file)
        self._file = file
        self.each = [Column(name, cells, options) for name, cells in sample.items()]
        shown = {column.shown_mark() for column in self.each} - {None}
        has_comma = any(pc.any(pc.match_substring_regex(c.seen, r"^-?\d+,\d+$")).as_py() for c in self.each)
        mark = "," if shown == {","} or (not shown and delimiter == ";" and has_comma) else "."
        self._warn_of_mark = len(shown) != 1 and (delimiter == ";" or has_comma or "," in shown)
        for column in self.each:
            column.choose(mark)

    def convert(self, cells: Sequence[pa.Array]) -> list[Converted]:
        """Convert a batch of `cells`, given as one text array for each column. It may be called on any thread."""
        return [column.convert(each) for column, each in zip(self.each, cells, strict=True)]

    def tally(self, parts: Sequence[Converted], rows: NDArray[np.int64]) -> dict[str, pa.Array]:
        """Count the `parts` that `convert` gave, and return their values by column name. Call it in row order."""
        for column, part in zip(self.each, parts, strict=True):
            column.tally(part, rows)
        return {column.name: part.values for column, part in zip(self.each, parts, strict=True)}

    def settled(self, findings: list[Finding], stated: dict[str, Any] | None = None) -> bool:
        """Whether all types held for the pass that has just ended.

        If so, the warnings are added to `findings`, and the units that the cells hold to the options in `stated`.
        """
        if all([column.settled(self._file) for column in self.each]):  # noqa: C419 (each must reconsider)
            findings += [found for column in self.each for found in column.findings(warn_of_mark=self._warn_of_mark)]
            units = {each.name: each.spelling.unit for each in self.each if isinstance(each.spelling, Amount)}
            if units and stated is not None:
                stated["units"] = stated.get("units", {}) | units
            return True
        for column in self.each:
            column._begin()
        return False
