"""Notices that one sheet holds readings and another their stations, and gives the options that join them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from deimos.description import Description
from deimos.findings import Remedy, remedy
from deimos.names import coordinate_columns, date_columns, match_name
from deimos.options import ReadOptions


def _numbers(layer: Description) -> list[str]:
    return [column.name for column in layer.columns or () if column.type in ("integer", "number")]


def _cells(layer: Description) -> set[str]:
    return {str(cell).casefold() for row in layer.preview or () for cell in row.values() if cell is not None}


def _times(layer: Description) -> dict[str, str]:
    dates = [column.name for column in layer.columns or () if column.type == "time"]
    return {"time": dates[0]} if dates else date_columns(layer.fields or ())


def station_pairings(layers: Mapping[str, Description], options: ReadOptions) -> Iterator[Remedy]:
    """Remedies that each join a layer of readings among `layers` to a layer of stations. A CRS in `options` is kept.

    Only the first rows of each layer are known, so this may miss a pair.
    """
    axes = {name: coordinate_columns(_numbers(layer)) for name, layer in layers.items()}
    placed = [name for name, layer in layers.items() if axes[name] or set(layer.geometry_types or ()) == {"Point"}]
    for name, readings in layers.items():
        if name in placed or readings.kind != "table" or not (times := _times(readings)):
            continue
        for other in placed:
            stations, fields = layers[other], readings.fields or []
            use = remedy(f'Use "{name}" with the stations in "{other}"', layer=name, stations=other, **times)
            ids = _cells(stations)
            if any(each.casefold() in ids for each in _numbers(readings)):
                use.options["wide"] = "value" if match_name(name, fields) else name
            elif ids.isdisjoint(_cells(readings)) and not any(match_name(f, stations.fields or ()) for f in fields):
                continue
            if (pair := axes[other]) and stations.kind == "table":
                use.options |= {"x": pair[0], "y": pair[1]}
                if not options.crs and "lat" in pair[1].casefold():
                    use.options["crs"] = "EPSG:4326"
            yield use
