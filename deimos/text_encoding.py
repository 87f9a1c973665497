"""Turns the bytes of a text file into text, and says so when the encoding had to be guessed.

Warnings are added to `findings`.
"""

from __future__ import annotations

import codecs
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

from deimos.findings import Finding, OptionNeeded, Remedy, remedy, warning
from life_engine.base.errors import UserError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_LATIN = ("cp1252", "cp1250", "mac_roman", "cp850")
_OTHER = ("cp1251", "koi8_r", "cp866", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "big5", "cp949", "cp874")
_BLOCK = 1 << 22
_FOREIGN_WORD = re.compile(rb"[!-+\--:<-~]{0,20}[\x80-\xff][!-+\--:<-~\x80-\xff]{0,40}")


def _blocks(path: Path, start: int = 0) -> Iterator[bytes]:
    with path.open("rb") as file:
        file.seek(start)
        while block := file.read(_BLOCK):
            yield block


def _marked(head: bytes) -> str | None:
    """By a byte-order mark, or by the zero bytes that UTF-16 has in every other place."""
    if found := next((encoding for mark, encoding in _MARKS if head.startswith(mark)), None):
        return found
    even, odd = head[0:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) > len(head[:400]) / 4 and min(even, odd) * 10 < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def known_encoding(name: str) -> str:
    """Python's standard name for the encoding `name`. Raises UserError if it is not an encoding of text files."""
    try:
        b"a".decode(name, "ignore")
        found = codecs.lookup(name).name
    except (LookupError, ValueError):
        found = ""
    if found in ("", "idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7"):
        raise UserError(f'"{name}" is not a known encoding. Try "utf-8" or "cp1252".')
    return found


def _implausibility(text: str) -> float:
    """How unlike Western writing a decoding is: symbols within words, capitals after small letters."""
    odd = 0.0
    for before, letter, after in zip(f" {text}", text, f"{text[1:]} ", strict=False):
        if letter.isascii() or letter in "\u2019\u2013\xa0":
            continue
        if letter.isalpha() and letter not in "\u0192\u02c6\u02c7ªº":
            odd += letter.isupper() and before.islower()
            odd += 0.5 * (letter in "ŠŽšžŸðþÐÞ")
        elif letter == "\ufffd" or not letter.isprintable():
            odd += 3
        elif before.isalpha() and after.isalpha():
            odd += 2
        else:
            odd += letter not in "°€£§²³«»“”„±\u2014\u2018…©®\xd7"
    return odd


def _distinct_encodings(encodings: list[str], words: list[bytes]) -> tuple[list[str], bytes]:
    """The first of each group of code pages that read the words alike, and the word on which they differ most."""
    readings: dict[str, str] = {}
    for each in encodings:
        readings.setdefault(b" ".join(words).decode(each, "replace"), each)
    distinct = list(readings.values())
    return distinct, max(words, key=lambda word: len({word.decode(each, "replace") for each in distinct}))


def _guess(block: bytes) -> tuple[list[str], bytes]:
    """Code pages, the likeliest first, and a word that tells them apart."""
    words = [match[0] for match, _ in zip(_FOREIGN_WORD.finditer(block), range(500), strict=False)] or [b""]
    sample = b" ".join(words)
    latin = sorted(_LATIN, key=lambda each: _implausibility(sample.decode(each, "replace")))
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    if in_runs * 2 < sum(byte > 127 for byte in sample):
        return _distinct_encodings(latin, words)
    from charset_normalizer import from_bytes

    likely = [match.encoding for match in from_bytes(sample, cp_isolation=list(_OTHER))]
    if re.fullmatch(
        r"([\u0410-\u042f\u0401]?[\u0430-\u044f\u0451]{2,}[ -~]*)+", sample[:24].decode("cp1251", "replace")
    ):
        likely.insert(0, "cp1251")
    return _distinct_encodings([*likely[:3], "cp1251", latin[0]], words)


def _is_mostly_utf8(data: bytes) -> bool:
    lenient = data.decode("utf-8", "replace")
    sound = re.findall("[^\x00-\x7f\ufffd]", lenient)
    return len(sound) >= lenient.count("\ufffd") * (1 if all(each < "\u0180" for each in sound) else 2)


def _choices(encodings: list[str], word: bytes) -> list[Remedy]:
    return [remedy(f'Read as {each}: "{word.decode(each, "replace")}"', encoding=each) for each in encodings]


def unmarked_encoding(path: Path, name: str, findings: list[Finding], start: int = 0) -> str:
    """The encoding of the file at `path`, which has no byte-order mark and is called `name` in messages.

    It is UTF-8 if the file is valid UTF-8 from byte `start` on, and else the likeliest code page, with a warning.
    Raises OptionNeeded if the file is mostly, but not wholly, UTF-8.
    """
    decoder, seen = codecs.getincrementaldecoder("utf-8")(), b""
    try:
        for block in _blocks(path, start):
            if not block.isascii() or decoder.getstate()[0]:
                seen = block
                decoder.decode(block)
        decoder.decode(b"", final=True)
        return "utf-8"
    except UnicodeDecodeError:
        encodings, word = _guess(seen)
    if _is_mostly_utf8(seen):
        message = f"{name} is UTF-8 in part only. Save it again as UTF-8, or set the encoding."
        raise OptionNeeded("encoding", message, *_choices(encodings, word))
    shown = word.decode(encodings[0], "replace")
    message = f'The text is not UTF-8, and is read as {encodings[0]}. If "{shown}" looks wrong, set the encoding.'
    findings.append(warning("encoding", message, *_choices(encodings, word)))
    return encodings[0]


def as_utf8(path: Path, scratch: Path, encoding: str | None, findings: list[Finding]) -> Path:
    """`path` itself, or a copy in `scratch`, in UTF-8 with no byte-order mark and a line feed at each line's end.

    A byte-order mark overrides `encoding`. With neither, the encoding is guessed. Raises UserError if the file is not
    text, or cannot be decoded.
    """
    with path.open("rb") as file:
        head = file.read(1 << 16)
    marked = _marked(head)
    if marked is None and b"\x00" in head.rstrip(b"\x00"):
        raise UserError(f"{path.name} is not text, though its name says so. Give it the ending of its real format.")
    chosen = marked or (known_encoding(encoding) if encoding else unmarked_encoding(path, path.name, findings))
    if chosen == "utf-8" and not encoding and not re.search(rb"\r[^\n]", head):
        return path
    copy = Path(tempfile.mkdtemp(dir=scratch)) / path.name
    try:
        with path.open(encoding=chosen) as source, copy.open("w", encoding="utf-8", newline="\n") as target:
            target.write(source.read(16).lstrip("\ufeff"))
            while text := source.read(_BLOCK):
                target.write(text)
    except UnicodeError:
        message = f'{path.name} is not {chosen} text throughout. Set the encoding, as in "cp1252", or save it as UTF-8.'
        raise OptionNeeded("encoding", message, *_choices(*_guess(head))) from None
    return copy


def decode(data: bytes, name: str) -> str:
    """Decode the `data` of a small file that has no options, such as a SimConfig or a .prj. Lines end in line feeds.

    A byte-order mark decides, then UTF-8 is tried, and then a code page is guessed. Raises UserError, naming the file
    `name`, if the text is only partly valid.
    """
    marked = _marked(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError:
        if marked or _is_mostly_utf8(data):
            raise UserError(f"{name} is not {marked or 'UTF-8'} text throughout. Save it again as UTF-8.") from None
        text = data.decode(_guess(data)[0][0], "replace")
    return re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a\x00"))
