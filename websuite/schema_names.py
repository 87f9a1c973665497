"""Keeps the names that four schemas have in the OpenAPI document, from which users have generated clients.

In the first release their classes shared a name, so pydantic named them for their modules, which have moved since.
"""

from __future__ import annotations

import json
from typing import Any

# By the name of the class. Its title is the last part.
ON_THE_WIRE = {
    "AlgorithmScript": "exploration__methods__Script",
    "Script": "life_engine__behaviour__config__Script",
    "MappingDraftForm": "services__mapping__drafts__DraftForm",
    "ModelDraftForm": "services__models__versions__DraftForm",
}


def with_released_names(document: dict[str, Any]) -> dict[str, Any]:
    """A copy of an OpenAPI `document` in which those schemas, and all references to them, have their released names."""
    text = json.dumps(document)
    for name, released in ON_THE_WIRE.items():
        text = text.replace(f'"#/components/schemas/{name}"', f'"#/components/schemas/{released}"')
    renamed: dict[str, Any] = json.loads(text)
    schemas = renamed["components"]["schemas"]
    for name, released in ON_THE_WIRE.items():
        schemas[released] = schemas.pop(name) | {"title": released.rpartition("__")[2]}
    return renamed
