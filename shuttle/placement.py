"""Where a layer's agents start: at their rows, within polygons, or scattered over the scenario."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from deimos.compilation import CompiledTable
from deimos.description import as_cell
from deimos.plausibility import position_offers
from life_engine.base.errors import UserError
from life_engine.kernels.portable_numpy import compute
from shuttle.language.context import point_counts
from shuttle.problems import Choice
from shuttle.rows import LayerTask, origin
from shuttle.scatter import PolygonScatter, Scatter, ShapeScatter, kept_inside

if TYPE_CHECKING:
    from shuttle.sites import Sites

Positions = dict[str, NDArray[np.float64]]
Placement = Callable[[int, NDArray[np.intp]], Positions]  # from the first agent's number, and each agent's row


def placement(task: LayerTask, table: CompiledTable | None, sites: Sites | None, count: int) -> Placement:
    """Return the function that places the `count` agents of `task`.

    `table` has their rows and `sites` the rows' places, if there are any.
    An error is added to the task's problems. The agents are then scattered evenly, so that the fields can still be
    checked.
    """
    given = task.given
    if table is not None and sites is not None:
        for setting in ("density", "within"):
            if getattr(given, setting) is not None:
                task.problems.add(task.key(setting), "the rows have positions of their own. Remove it.")
        with task.problems.at(task.key("spread" if given.spread else "from")):
            return _at_sites(task, table, sites)
    elif given.spread is not None and given.place_in is None:
        task.problems.add(task.key("spread"), "the rows have no positions to spread around. Name their x and y.")
    elif given.within is not None:
        with task.problems.at(task.key("within")):
            return _in_polygons(task, given.within, count)
    elif given.density is not None:
        with task.problems.at(task.key("density")):
            return _by_density(task, task.compilation.raster(given.density), count)
    elif table is not None and given.place_in is None and not given.scatter:
        _ask_about_coordinates(task, table)
    return _by_density(task, task.compilation.mask(), count)


def _ask_about_coordinates(task: LayerTask, table: CompiledTable) -> None:
    """Warn, and ask for a choice, if rows that are about to be scattered have columns that look like positions."""
    dataset = task.compilation.dataset(task.given.source or "")
    first_rows = [{name: as_cell(cell) for name, cell in row.items()} for row in table.attributes[:5].to_pylist()]
    for finding in position_offers(dataset.columns, first_rows, dataset.options):
        choices = [Choice(label=each.label, settings={}, options=each.options) for each in finding.remedies]
        choices.append(Choice(label="Scatter them anyway", settings={"scatter": True}))
        outcome = f'The agents of "{task.layer.name}" are therefore scattered over the whole area.'
        message = f"{dataset.source}: {finding.message} {outcome} If that is meant, set scatter = true."
        task.problems.warn(task.key("scatter"), message, choices)
        return


def _by_density(task: LayerTask, density: NDArray[np.float64 | np.bool_] | None, count: int) -> Placement:
    scatter = Scatter(count, task.compilation.manifest.grid, density, task.generator(""))
    return lambda start, rows: scatter.positions(start, start + len(rows), task.generator("positions", start))


def _in_polygons(task: LayerTask, dataset: str, count: int) -> Placement:
    import shapely

    compilation, grid = task.compilation, task.compilation.manifest.grid
    union = shapely.union_all(compilation.polygons(dataset).shapes)
    mask = compilation.mask()
    if task.given.density is not None:
        density = np.array(compilation.raster(task.given.density))
        rows, columns = np.nonzero(density > 0)
        centres = grid.xmin + (columns + 0.5) * grid.cell_size, grid.ymax - (rows + 0.5) * grid.cell_size
        density[rows, columns] *= shapely.intersects_xy(union, *centres)
        return _by_density(task, density, count)
    scatter = PolygonScatter(np.array([union]), grid)
    if not scatter.has_area[0]:
        raise UserError(f'no polygon of "{dataset}" reaches into the scenario.')

    def place(start: int, rows: NDArray[np.intp]) -> Positions:
        generator = task.generator("positions", start)
        return _inside_mask(task, mask, len(rows), lambda which: scatter.positions(np.zeros_like(which), generator))

    return place


def _inside_mask(
    task: LayerTask, mask: NDArray[np.bool_] | None, count: int, draw: Callable[[NDArray[np.intp]], Positions]
) -> Positions:
    """Call `draw` again for agents outside the boundary. After 50 tries, an agent keeps its last position."""
    grid, pending = task.compilation.manifest.grid, np.arange(count)
    x, y = np.empty((2, count))
    for _ in range(50):
        drawn = draw(pending)
        x[pending], y[pending] = drawn["x"], drawn["y"]
        inside = (
            (drawn["x"] >= grid.xmin)
            & (drawn["x"] <= grid.xmax)
            & (drawn["y"] >= grid.ymin)
            & (drawn["y"] <= grid.ymax)
        )
        if mask is not None:
            rows = np.clip((grid.ymax - drawn["y"]) / grid.cell_size, 0, grid.height - 1).astype(np.intp)
            inside &= mask[rows, np.clip((drawn["x"] - grid.xmin) / grid.cell_size, 0, grid.width - 1).astype(np.intp)]
        if not len(pending := pending[~inside]):
            break
    return kept_inside(x, y, grid)


def _check_sites(task: LayerTask, sites: Sites) -> None:
    from life_engine.base.arrays import values_of

    grid, table, options = task.compilation.manifest.grid, sites.table, sites.dataset.options
    if options.outside == "keep" or options.time:
        used = slice(None) if sites.of_row is None else np.unique(sites.of_row)
        x, y, rows = (*(values_of(table.places[name])[used] for name in "xy"), np.arange(table.places.num_rows)[used])
        if len(outside := rows[(x < grid.xmin) | (x > grid.xmax) | (y < grid.ymin) | (y > grid.ymax)]):
            problem = f"{len(outside):,} rows lie outside the scenario's bounds, where no agent can start"
            task.problems.add(task.key("from"), f'{origin(table)(int(outside[0]))}{problem}. Set outside = "drop".')
    is_one_each = not (task.given.repeat or task.given.place_in)
    may_have_several = is_one_each and "MultiPoint" in sites.dataset.geometry_types and sites.has_shapes
    if may_have_several and len(several := np.flatnonzero(point_counts(table.shapes()) > 1)):
        problem = f"{len(several):,} row(s) have several points, but each gives one agent, at one of them"
        advice = 'For an agent at each, set repeat = "point_count()".'
        task.problems.warn(task.key("repeat"), f"{origin(table)(int(several[0]))}{problem}. {advice}")


def _directions(turns: NDArray[np.float64], portable: bool) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    if portable:
        return compute(np.cos, 2 * np.pi * turns, portable=True), compute(np.sin, 2 * np.pi * turns, portable=True)
    on_circle = np.exp(2j * np.pi * turns)
    return on_circle.real, on_circle.imag


def _at_sites(task: LayerTask, table: CompiledTable, sites: Sites) -> Placement:
    from life_engine.base.arrays import values_of

    given, grid, mask = task.given, task.compilation.manifest.grid, task.compilation.mask()
    polygons, others, radii = None, None, None
    _check_sites(task, sites)
    if given.spread is not None:
        radii = task.over_rows(table, "spread", given.spread, "number")
        if len(wrong := np.flatnonzero(radii.missing | ~np.isfinite(radii.data) | (radii.data < 0))):
            raise UserError(f"{origin(table)(int(wrong[0]))}the radius must be a number of 0 or more.")
    if (given.repeat is not None or given.place_in is not None) and (sites.has_shapes or sites.dataset.has_polygons):
        shapes = sites.shapes_inside()
        polygons = PolygonScatter(shapes, grid) if radii is None and sites.dataset.has_polygons else None
        others = None if task.compilation.is_of_first_format else ShapeScatter(shapes, along_lines=radii is None)

    def place(start: int, rows: NDArray[np.intp]) -> Positions:
        own = sites.of(rows)
        first, stop = (int(own.min()), int(own.max()) + 1) if len(own) else (0, 0)
        x, y = (values_of(sites.table.places[name][first:stop])[own - first] for name in "xy")
        generator = task.generator("positions", start)
        if others is not None:
            others.move(x, y, own, start, task.generator("lines", start))

        def draw(which: NDArray[np.intp]) -> Positions:
            drawn = {"x": x[which], "y": y[which]}
            if polygons is not None:
                has_area = polygons.has_area[own[which]]
                for name, values in polygons.positions(own[which][has_area], generator).items():
                    drawn[name][has_area] = values
            elif radii is not None:
                share, turn = generator.random((2, len(which)))
                distance, (east, north) = radii.data[rows[which]] * np.sqrt(share), _directions(turn, task.portable)
                drawn = {"x": drawn["x"] + distance * east, "y": drawn["y"] + distance * north}
            return drawn

        if polygons is None and radii is None:
            return {"x": x, "y": y} if others is None else kept_inside(x, y, grid)
        return _inside_mask(task, mask, len(rows), draw)

    return place
