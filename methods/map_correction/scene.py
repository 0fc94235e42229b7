"""Writes an occupancy map as a scene of the bullet plugin."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..maps.occupancy import UNKNOWN, OccupancyMap
from .mapping import grown
from .poses import Floats

ROBOT_RADIUS = 0.4
"""The scene's robot, with its arm folded, fits in a circle of this radius."""
_WALL_HEIGHT, _UNKNOWN_HEIGHT = 1.0, 0.2
_SIDES = [(a, (a + 1) % 4) for a in range(4)]
_TRIANGLES = np.array(
    [(0, 2, 1), (0, 3, 2), (4, 5, 6), (4, 6, 7)]
    + [each for a, b in _SIDES for each in ((a, b, b + 4), (a, b + 4, a + 4))]
)
_STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
_SCENE = """\
# Written by plan map fix. The regions are where the recorded drive starts and ends.
format: 1
robots:
  rover:
    urdf: franka_panda/panda.urdf
    tool: panda_grasptarget
    start: [0, -1.1, 0, -2.9, 0, 1.8, 0.785]
    position: [{start[0]:.3f}, {start[1]:.3f}, 0.25]
    mobile: {{size: [0.4, 0.4], bounds: [{low[0]:.3f}, {low[1]:.3f}, {high[0]:.3f}, {high[1]:.3f}]}}
bodies:
  floor: {{box: [{size[0]:.3f}, {size[1]:.3f}, 0.1], position: [{mid[0]:.3f}, {mid[1]:.3f}, -0.05]}}
{meshes}regions:
  start: {{body: floor, center: [{start[0]:.3f}, {start[1]:.3f}], size: [0.1, 0.1]}}
  end: {{body: floor, center: [{end[0]:.3f}, {end[1]:.3f}], size: [0.1, 0.1]}}
"""


def scene_files(grid: OccupancyMap, start: Floats, end: Floats) -> dict[str, bytes]:
    """Return `scene.yaml` and its meshes, for a map that is not turned, with a robot at `start`.

    Occupied cells become walls. Unknown cells beside free ones become a kerb that stops the robot.
    """
    files, meshes = {}, ""
    low, high = grid.to_world([(0, 0), grid.cells.shape])
    # STL has single precision, so a mesh is given from the map's corner.
    place = f"position: [{low[0]:.4f}, {low[1]:.4f}, 0]"
    for name, cells, height, color in (
        ("walls", grid.cells > 0, _WALL_HEIGHT, [0.45, 0.47, 0.5]),
        ("unknown", (grid.cells == UNKNOWN) & grown(grid.free), _UNKNOWN_HEIGHT, [0.9, 0.7, 0.3]),
    ):
        if cells.any():
            files[f"{name}.stl"] = _blocks(grid.rectangles(cells) - low, height)
            meshes += f"  {name}: {{mesh: {name}.stl, {place}, color: {color}}}\n"
    text = _SCENE.format(
        start=start,
        end=end,
        low=low,
        high=high,
        size=high - low,
        mid=(low + high) / 2,
        meshes=meshes,
    )
    return files | {"scene.yaml": text.encode()}


def _blocks(rectangles: Floats, height: float) -> bytes:
    """A binary STL file with a closed box on each rectangle."""
    heights = np.broadcast_to(np.repeat([0, height], 4)[:, None], (len(rectangles), 8, 1))
    corners = np.concatenate([np.tile(rectangles, (1, 2, 1)), heights], axis=2)
    triangles = np.zeros(len(rectangles) * len(_TRIANGLES), _STL_TRIANGLE)
    triangles["corners"] = corners[:, _TRIANGLES].reshape(-1, 3, 3)
    return bytes(80) + len(triangles).to_bytes(4, "little") + triangles.tobytes()


def first_with_room(grid: OccupancyMap, positions: Floats) -> Floats | None:
    """Return the first of some positions at which the scene's robot is on free cells alone."""
    reach = int(np.ceil(ROBOT_RADIUS / grid.resolution))
    steps = np.moveaxis(np.mgrid[-reach : reach + 1, -reach : reach + 1], 0, -1) / reach
    disc: NDArray[np.float64] = steps[np.linalg.norm(steps, axis=-1) <= 1] * ROBOT_RADIUS
    return next((each for each in positions if not grid.value_at(each + disc).any()), None)
