"""Writes the formalism's notation for a domain's model, and remembers which of the user's lines each part came from."""

from __future__ import annotations

import inspect

from life_engine.automata.domains.words import Amount, Map, Reading
from life_engine.automata.text import Line, Problems, lines_of


def digits(value: float) -> str:
    """`value` as the notation writes it, with nothing lost."""
    return repr(value).removesuffix(".0")


class Script:
    """A text in the notation, as it is being written.

    A user's words enter it only as checked names, units, numbers, and texts that hold no quotation mark.
    """

    def __init__(self, first_line: int) -> None:
        """Start an empty text. What comes from no line of the user's is blamed on `first_line`."""
        self._first_line = first_line
        self._written: list[tuple[str, int]] = []

    def add(self, text: str = "", line: int | None = None) -> None:
        """Append `text`, which comes from the user's `line`. Several lines lose the indentation that they share."""
        lines = inspect.cleandoc(text).rstrip().split("\n") if "\n" in text else [text]
        self._written += [(each, line or self._first_line) for each in lines]

    def given(self, name: str, value: Reading, about: str, limits: str = "from 0") -> None:
        """Declare the parameter or series `name` for `value`, with the description `about`.

        A parameter has these `limits`, and keeps its user's unit, in which a study then varies it.
        """
        if isinstance(value, Amount):
            self.add(f'parameter {name} = {digits(value.value)} {value.unit} {limits} "{about}"', value.line)
        else:
            link = f' from "{value.file}"' * bool(value.file) + f' column "{value.column}"' * bool(value.column)
            self.add(f'series {name} in {value.unit}{link} "{about}"', value.line)

    def raster(self, name: str, source: Map, about: str, unit: str = "", default: str = "") -> None:
        """Declare the raster `name` for `source`, with the description `about`, a `unit` and a `default` clause."""
        link = f' from "{source.file}"' * bool(source.file)
        self.add(f'raster {name}{f" in {unit}" * bool(unit)}{link}{default} "{about}"', source.line)

    @property
    def text(self) -> str:
        """All that has been written."""
        return "".join(f"{text}\n" for text, _ in self._written)

    def lines(self, problems: Problems) -> list[Line]:
        """The statements, each numbered by the user's line that it comes from. Mistakes go to `problems`."""

        def traced(line: Line) -> Line:
            return Line(
                self._written[line.number - 1][1], line.text, line.indent, [traced(each) for each in line.block]
            )

        return [traced(line) for line in lines_of(self.text, problems)]
