"""Writes small OpenStreetMap files, and reads a dataset's rows."""

from xml.sax.saxutils import quoteattr

from deimos.importing import imported
from deimos.options import ReadOptions
from deimos.sources import Source
from deimos.stored_rows import map_rows
from tests.deimos.files import written


def _tags(tags):
    pairs = (each.split("=") for each in tags.split(", ") if each)
    return "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in pairs)


def node(number, x, y, tags=""):
    """Its `x` and `y` are thousandths of a degree from 9° E, 50° N."""
    return f'<node id="{number}" lon="{9 + x / 1000:.7f}" lat="{50 + y / 1000:.7f}">{_tags(tags)}</node>'


def way(number, nodes, tags=""):
    refs = "".join(f'<nd ref="{each}"/>' for each in nodes)
    return f'<way id="{number}">{refs}{_tags(tags)}</way>'


def relation(number, ways, tags):
    members = "".join(f'<member type="way" ref="{each}" role=""/>' for each in ways)
    return f'<relation id="{number}">{members}{_tags(tags)}</relation>'


def osm(folder, *elements, name="town.osm"):
    return written(folder, name, '<osm version="0.6">\n' + "\n".join(elements) + "\n</osm>")


def rows(path, layer, *columns):
    """The cells of these `columns`, row by row. "wkb" is the geometry."""
    with imported(Source(path, ReadOptions(layer=layer)), path.parent / "store") as table:
        attributes, places = map_rows(table.stem)
    return list(zip(*((places if name == "wkb" else attributes)[name].to_pylist() for name in columns), strict=True))
