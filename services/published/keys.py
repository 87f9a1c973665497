"""The secret part of a published page's address."""

from __future__ import annotations

import re
import secrets

_ANY_PART = re.compile(r"(?:page-|(?<=/published/)(?!pages\b|plays\b|preview\b))[^/]+", re.IGNORECASE)


def new_key() -> str:
    """A key of 160 random bits. It has no character that a mail program or a chat would cut off a link."""
    return f"page-{secrets.token_hex(20)}"


def link_of(key: str) -> str:
    """The path of the page with this `key` in the browser app."""
    return f"/published/{key}"


def without_keys(path: str) -> str:
    """`path` for a log. A key is left out wherever it stands, and also if it is mistyped."""
    return _ANY_PART.sub("…", path)
