"""Turns the bytes of a text file into text."""

from __future__ import annotations

import codecs

from life_engine.errors import UserError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """A byte-order mark decides, then the given encoding, then UTF-8."""
    encoding = next((marked for mark, marked in _MARKS if data.startswith(mark)), encoding or "utf-8")
    try:
        return data.decode(encoding)
    except LookupError:
        raise UserError(f'"{encoding}" is no known encoding. Try "utf-8" or "cp1252".') from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise UserError(f'{name}, line {line}: not {encoding} text. Set the encoding, as in "cp1252".') from None
