"""Reads a file that gives the regions of some maps their categories."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from ...plugins import YamlEntry, read_yaml
from ..maps.occupancy import OccupancyMap
from ..maps.ros_files import FARTHEST, read_map
from .floors import LabelledMap
from .free_space import FreeSpace
from .names import pddl_name
from .network_files import MOST_CATEGORIES
from .training import RADIUS

FORMAT = "1"
_FAR = 1e6
"""A corner may be so many cells from the map's origin."""


def read_labels(path: Path) -> list[LabelledMap]:
    """Return the labelled maps, which share one list of categories. A later region wins.

    Raises `BadInput` with the line at fault, also for a category that has no room for a robot.
    """
    document = read_yaml(path, "the labels")
    if (version := document.mapping().get("format")) and version.text() != FORMAT:
        raise version.error(f"this pddlx reads labels of format {FORMAT}", "upgrade pddlx")
    top = document.mapping(("format", "maps"), ("maps",))["maps"]
    firsts: dict[str, YamlEntry] = {}
    found, used = [], set()
    for entry in top.items():
        keys = entry.mapping(("map", "regions"), ("map", "regions"))
        if not os.path.isfile(file := path.parent / keys["map"].text()):
            hint = "the path is taken beside this file"
            raise keys["map"].error(f"cannot read the map {file}: there is no such file", hint)
        grid = read_map(file)
        space = FreeSpace(grid, RADIUS)
        fits = space.cells_on(grid)
        image = Image.new("L", grid.cells.shape[::-1])
        for region in keys["regions"].items():
            own = region.mapping(("category", "box", "polygon"), ("category",))
            try:
                firsts.setdefault(name := pddl_name(own["category"].text()), own["category"])
            except ValueError as error:
                raise own["category"].error(str(error)) from None
            if len(firsts) > MOST_CATEGORIES:
                raise own["category"].error(f"there are over {MOST_CATEGORIES} categories")
            ImageDraw.Draw(image).polygon(_outline(region, own, grid), list(firsts).index(name) + 1)
        found.append((grid, labels := np.asarray(image).astype(np.int8) - 1))
        used.update(np.unique(labels[tuple(fits.T)]).tolist())
    if not firsts:
        raise top.error("no region is labelled", "give a map some regions")
    for number, (name, entry) in enumerate(firsts.items()):
        if number not in used:
            hint = "give the corners in the map's metres, and check that no later region covers it"
            raise entry.error(f"no region of '{name}' has room for a robot", hint)
    return [LabelledMap(grid, labels, list(firsts)) for grid, labels in found]


def _outline(region: YamlEntry, keys: dict[str, YamlEntry], grid: OccupancyMap) -> list[float]:
    """The region's corners as the pixels of an image whose rows are the map's."""
    if ("box" in keys) == ("polygon" in keys):
        raise region.error("a region needs either a box or a polygon", "write box: [0, 0, 4, 3]")
    if "box" in keys:
        x, y, to_x, to_y = keys["box"].numbers(4, under=FARTHEST)
        corners = [(x, y), (to_x, y), (to_x, to_y), (x, to_y)]
    elif len(corners := [each.numbers(2, under=FARTHEST) for each in keys["polygon"].items()]) < 3:
        raise keys["polygon"].error("a polygon needs at least three corners")
    with np.errstate(all="ignore"):
        spots = grid.to_grid(corners)
    beyond = (spots.min(axis=0) >= grid.cells.shape) | (spots.max(axis=0) <= 0)
    if beyond.any() or not (np.abs(spots) < _FAR).all():
        raise region.error("this region is off the map", "give its corners in the map's metres")
    return spots[:, ::-1].ravel().tolist()
