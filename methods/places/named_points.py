"""Checks the points that a user names, and moves one that is a little too near to a wall."""

from __future__ import annotations

import math

import numpy as np

from ...plugins import BadInput
from ..maps.occupancy import FREE, UNKNOWN, OccupancyMap
from .free_space import FreeSpace
from .graph import Point, anchor, decimals
from .problems import number


def shown(point: Point, digits: int | None = None) -> str:
    """Return a point as the command line has it."""
    return ",".join(number(float(each), digits) for each in point)


def standing_point(grid: OccupancyMap, space: FreeSpace, name: str, point: Point) -> Point:
    """Return the point, or the nearest in sight at which the robot fits, within its diameter.

    Raises `BadInput` if the point is not on a free cell of the whole map `grid`, or has no room.
    """
    what, spot = f"'{name}' at {shown(point)}", grid.to_grid(point)
    if not ((spot >= 0) & (spot < grid.cells.shape)).all():
        corners = grid.to_world(np.argwhere(np.ones((2, 2))) * grid.cells.shape)
        low, high = (shown(end, 2) for end in (corners.min(axis=0), corners.max(axis=0)))
        turned = ", and is turned about its origin" if grid.origin[2] else ""
        hint = f"give metres, not pixels: the map reaches from {low} to {high}{turned}"
        raise BadInput(f"{what} is off the map", hint=hint)
    if anchor(space, point) is not None:
        return point
    if (value := grid.value_at(point)) != FREE:
        kind = "an unknown" if value == UNKNOWN else "an occupied"
        raise BadInput(f"{what} is on {kind} cell", hint=_elsewhere(space, point))
    cell, reach = space.grid.cell_of(point), math.ceil(2 * space.radius / space.resolution) + 1
    low = np.maximum(cell - min(reach, max(space.fits.shape)), 0)
    window = space.fits[low[0] : int(cell[0]) + reach + 1, low[1] : int(cell[1]) + reach + 1]
    cells = np.argwhere(window) + low
    cells = cells[np.hypot(*(cells - cell).T) <= reach]
    centres = space.grid.centre_of(cells[space.are_clear(cell, cells, space.grid.free)])
    if not len(centres):
        message = f"a robot of radius {space.radius:g} m does not fit near {what}"
        raise BadInput(message, hint=_elsewhere(space, point))
    x, y = centres[np.hypot(*(centres - point).T).argmin()].round(decimals(space)).tolist()
    return x, y


def _elsewhere(space: FreeSpace, point: Point) -> str:
    rows = np.flatnonzero(space.fits.any(axis=1))
    if not len(rows) and not space.grid.free.any():
        return "the map has no free cell; check its negate and free_thresh"
    if not len(rows):
        return "the robot fits nowhere on this map; check --radius, and the map's resolution"
    row, column = space.grid.cell_of(point)
    aside = np.abs(np.arange(space.fits.shape[1]) - column)
    columns = np.array([np.where(space.fits[each], aside, np.inf).argmin() for each in rows])
    best = np.hypot(rows - row, columns - column).argmin()
    x, y = space.grid.centre_of([rows[best], columns[best]]).tolist()
    return f"the nearest point at which the robot fits is {shown((x, y), decimals(space) - 2)}"
