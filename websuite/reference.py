"""The API reference: the OpenAPI document as one page, with no script and nothing from another host."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from html import escape
from importlib import resources
from typing import Any

Node = dict[str, Any]

_LIMITS = {
    "minimum": "at least",
    "exclusiveMinimum": "above",
    "maximum": "at most",
    "exclusiveMaximum": "below",
    "minLength": "length at least",
    "maxLength": "length at most",
    "default": "default",
}


def _prose(text: str) -> str:
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))


def _paragraphs(text: str) -> str:
    return "".join(f"<p>{_prose(part)}</p>" for part in text.split("\n\n") if part)


def _type(schema: Node | bool) -> str:
    if not isinstance(schema, dict):
        return "any"
    if "$ref" in schema:
        name = escape(schema["$ref"].rpartition("/")[2])
        return f'<a href="#type-{name}">{name}</a>'
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return " or ".join(map(_type, choices))
    if "enum" in schema or "const" in schema:
        return " or ".join(
            f"<code>{escape(json.dumps(each))}</code>" for each in schema.get("enum") or [schema["const"]]
        )
    if "prefixItems" in schema:
        return f"[{', '.join(map(_type, schema['prefixItems']))}]"
    if "items" in schema:
        return f"list of {_type(schema['items'])}"
    if values := schema.get("additionalProperties") or next(iter(schema.get("patternProperties", {}).values()), None):
        return f"object of {_type(values)}"
    return "file" if "contentMediaType" in schema else escape(schema.get("format") or schema.get("type", "any"))


def _fields(fields: list[tuple[str, Node, bool]]) -> str:
    rows = []
    for name, schema, required in fields:
        facts = {key: value for part in (*schema.get("anyOf", ()), schema) for key, value in part.items()}
        shown = {key: int(v) if isinstance(v, float) and v.is_integer() else v for key, v in facts.items()}
        limits = [f"{word} {json.dumps(shown[key])}" for key, word in _LIMITS.items() if key in shown]
        notes = escape(", ".join(["required"] * required + limits))
        about = f"{_prose(schema.get('description', ''))} <small>{notes}</small>"
        rows.append(
            f'<tr><th scope="row"><code>{escape(name)}</code></th><td>{_type(schema)}</td><td>{about}</td></tr>'
        )
    return f"<table>{''.join(rows)}</table>" if rows else ""


def _content(part: Node) -> str:
    kinds = [
        _type(each.get("schema", {})) if media == "application/json" else f"<code>{escape(media)}</code>"
        + (f" with {_type(each['schema'])}" if "$ref" in each.get("schema", {}) else "")
        for media, each in part.get("content", {}).items()
    ]  # fmt: skip
    return " or ".join(kinds) or "no content"


def _operation(method: str, path: str, operation: Node) -> str:
    query = [each for each in operation.get("parameters", ()) if each["in"] != "path"]
    body = f"<p>Takes {_content(operation['requestBody'])}.</p>" if "requestBody" in operation else ""
    answers = [f"{code} with {_content(each)}" for code, each in operation["responses"].items() if code < "4"]
    return (
        f'<article id="{escape(operation["operationId"])}"><h3>{escape(operation["summary"].capitalize())}</h3>'
        f"<p><b>{method.upper()}</b> <code>{escape(path)}</code></p>{_paragraphs(operation.get('description', ''))}"
        f"{_fields([(each['name'], each['schema'], each.get('required', False)) for each in query])}"
        f"{body}<p>Answers {', or '.join(answers)}.</p></article>"
    )


def _named_type(name: str, schema: Node) -> str:
    required = schema.get("required", ())
    fields = _fields([(key, each, key in required) for key, each in schema.get("properties", {}).items()])
    return (
        f'<article id="type-{escape(name)}"><h3>{escape(name)}</h3>{_paragraphs(schema.get("description", ""))}'
        f"{fields or f'<p>{_type(schema)}</p>'}</article>"
    )


def reference_page(document: Node) -> str:
    """Render the OpenAPI `document` as one HTML page: the operations by tag, and then the types."""
    sections: dict[str, list[str]] = defaultdict(list)
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            sections[operation.get("tags", ["Other"])[-1]].append(_operation(method, path, operation))
    ordered = dict(sorted(sections.items(), key=lambda section: section[0].lower()))
    ordered["Types"] = [_named_type(*each) for each in document["components"]["schemas"].items()]
    links = "".join(f'<a href="#section-{n}">{escape(title)}</a>' for n, title in enumerate(ordered))
    main = "".join(
        f'<h2 id="section-{n}">{escape(title)}</h2>{"".join(parts)}' for n, (title, parts) in enumerate(ordered.items())
    )
    style = (resources.files("websuite") / "reference.css").read_text("utf-8")
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f'<title>MARS API</title><link rel="icon" href="data:,"><style>{style}</style>'
        f'<nav><a href="/">Back to MARS</a>{links}<a href="/openapi.json">openapi.json</a></nav>'
        f"<main><h1>MARS API</h1>{_paragraphs(document['info']['description'])}{main}</main></html>"
    )
