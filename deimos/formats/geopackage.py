"""Reads GeoPackages."""

from __future__ import annotations

import contextlib
import functools
import re
import sqlite3
from pathlib import Path

import pyogrio

from deimos.cells.typed import TypedTable
from deimos.content import Collection, Table
from deimos.findings import Finding
from deimos.formats.sidecars import stated_crs
from deimos.formats.vectors import GDAL_ERRORS, straightened_batches, unreadable
from deimos.options import ReadOptions
from life_engine.base.errors import UserError

_WHOLE = re.compile(r"(?i)(tiny|small|medium)?int(eger)?|boolean")
_DECIMAL = re.compile(r"(?i)float|double|real")


def _opened(link: Path) -> contextlib.closing[sqlite3.Connection]:
    return contextlib.closing(sqlite3.connect(f"{link.as_uri()}?immutable=1", uri=True))


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _check_numbers(database: sqlite3.Connection, file: str, layer: str) -> None:
    """SQLite lets any cell hold anything. GDAL reads text among numbers as 0, and cuts decimals off whole numbers."""
    for column, kind in database.execute("SELECT name, type FROM pragma_table_info(?)", [layer]).fetchall():
        if (whole := _WHOLE.fullmatch(kind)) or _DECIMAL.fullmatch(kind):
            cell, fitting = _quoted(column), "integer" if whole else "real"
            query = f"SELECT {cell} FROM {_quoted(layer)} WHERE typeof({cell}) NOT IN ('null', 'integer', ?)"
            if found := database.execute(query, [fitting]).fetchone():
                wanted = "whole number" if whole else "number"
                raise UserError(
                    f'{file}: "{found[0]!s:.40}" in {column} of {layer} is not a {wanted}. Correct or empty it.'
                )


def _key_means_something(database: sqlite3.Connection, layer: str, key: str) -> bool:
    """GDAL leaves the key out of the columns, which is right where it is the usual numbering of the rows."""
    if key.lower() != "fid":
        return bool(key)
    return bool(database.execute(f"SELECT min(fid) != 1 OR max(fid) != count(*) FROM {_quoted(layer)}").fetchone()[0])


def _read_layer(link: Path, file: str, layer: str, options: ReadOptions) -> Table:
    findings: list[Finding] = []
    try:
        facts = pyogrio.read_info(link, layer=layer)
        with _opened(link) as database:
            _check_numbers(database, file, layer)
            with_key = _key_means_something(database, layer, facts["fid_column"])
    except (sqlite3.Error, *GDAL_ERRORS) as error:
        raise unreadable(file, error) from None
    batches = functools.partial(straightened_batches, file, str(link), findings, layer=layer, return_fids=with_key)
    return TypedTable(file, batches, options).table(stated_crs(facts["crs"], file, findings), findings)


def read_geopackage(path: Path, options: ReadOptions, scratch: Path) -> Collection:
    """List the layers at `path`, through a link in `scratch`. Each is read with `options` when it is opened.

    Raises UserError if the file is damaged, or has views or virtual tables that are not safe to read.
    """
    (link := scratch / "layers.gpkg").symlink_to(path.resolve())
    try:
        with _opened(link) as database:
            listed = {name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")}
            virtual = database.execute("SELECT sql FROM sqlite_master WHERE type = 'table' AND rootpage = 0").fetchall()
            views = database.execute("SELECT sql FROM sqlite_master WHERE type = 'view'").fetchall()
        if any(re.search(r"(?i)\bwith\b", sql) for (sql,) in views):
            raise UserError(f"{path.name} has a view that may never end. Export its layers as tables.")
        if not all(
            re.fullmatch(r'(?is)CREATE VIRTUAL TABLE ("[^"]*"|\w+) USING rtree\s*\(.*', sql) for (sql,) in virtual
        ):
            raise UserError(f"{path.name} has virtual tables, which can name other files. Export it again.")
        names = [name for name, _ in pyogrio.list_layers(link) if name in listed and name != "ogr_empty_table"]
    except (sqlite3.Error, *GDAL_ERRORS) as error:
        raise unreadable(path.name, error) from None
    return Collection(
        path.name, {name: functools.partial(_read_layer, link, path.name, name, options) for name in names}
    )
