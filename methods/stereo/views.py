"""What the robot sees from where, and whether it may drive a line, in the world's frame."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ...plugins import Context
from .free_space import CELL, Cell, Finding, FreeSpace, Settings
from .geometry import Point, Pose, StereoCamera, StereoPair, camera_axes, from_robot, to_robot
from .matching import Matcher
from .options import Options

if TYPE_CHECKING:
    from .rendering import Simulation

_KEPT_VIEWS = 16


class View:
    """One pair of images, taken by a robot at `pose`."""

    def __init__(self, pair: StereoPair, settings: Settings, pose: Pose) -> None:
        self.space, self.pose = FreeSpace(Matcher(pair), settings), pose
        self._counted = 0, 0

    def is_free(self, start: Point, end: Point) -> bool:
        """Return whether the images show room for the robot all along a straight line."""
        return not self.space.obstacle(to_robot(self.pose, start), to_robot(self.pose, end))

    def fault(self, points: Sequence[Point]) -> str | None:
        """Return what stops the robot on the lines between some points, or `None`."""
        for start, end in pairwise(to_robot(self.pose, point) for point in points):
            if found := self.space.obstacle(start, end):
                return self._describe(*found)
        return None

    def blind_start(self) -> str | None:
        """Say so if the robot cannot move because it sees none of the floor around it."""
        if not self.space.is_blind_at_start:
            return None
        reach = self.space.settings.clear
        return (
            f"the cameras cannot judge the floor just beyond :clear, which is {reach:g} m: "
            "raise it, or mount them to see nearer"
        )

    def count_work(self, context: Context) -> None:
        """Add what has been computed since the last call to the statistics."""
        work = self.space.matcher.comparisons, self.space.matcher.descriptors
        context.count("stereo comparisons", work[0] - self._counted[0])
        context.count("stereo descriptors", work[1] - self._counted[1])
        self._counted = work

    def _describe(self, cell: Cell, finding: Finding) -> str:
        x, y = from_robot(self.pose, (cell[0] * CELL, cell[1] * CELL))
        return f"the place at ({round(x, 2) + 0:g} {round(y, 2) + 0:g}) {finding.value}"


class Views:
    """The plugin's resource. Image files give one view, and a scene gives one from any pose."""

    def __init__(self, options: Options, warn: Callable[[str, str], None]) -> None:
        self.options, self.settings = options, Settings(**options.settings)
        self.simulation: Simulation | None = None
        self._rendered = lru_cache(_KEPT_VIEWS)(self._render)
        if options.scene:
            from .rendering import Simulation
            from .scene import read_scene

            bodies, robot = read_scene(options.scene), self.settings
            self.simulation = Simulation(bodies, robot.radius, robot.height)
        else:
            from .calibration_files import read_calibration
            from .consistency import check_pair
            from .images import read_pair

            calibration = read_calibration(options.calibration, options.baseline)
            pair = read_pair(
                options.images,
                calibration,
                options.mount,
                is_rectified=options.rectified,
                most_width=options.max_width,
            )
            if doubt := check_pair(pair, calibration.at_baseline, options.mount):
                warn(*doubt)
            self._only = View(pair, self.settings, options.pose)

    def seen_from(self, pose: Pose) -> View:
        """Return the view by which a robot at a pose plans."""
        return self._rendered(pose) if self.simulation else self._only

    def _render(self, pose: Pose) -> View:
        assert self.simulation
        camera = ideal_camera(self.options.camera, self.options.mount)
        return View(self.simulation.pair(camera, pose), self.settings, pose)

    def fault(self, view: View, points: Sequence[Point]) -> str | None:
        """Return why the images refuse a path, or else what it hits in the scene, or `None`."""
        if (fault := view.fault(points)) or not self.simulation:
            return fault
        hits = (self.simulation.collision(start, end) for start, end in pairwise(points))
        hit = next(filter(None, hits), None)
        return hit and f"the images show room, but in PyBullet the robot hits '{hit}'"


def ideal_camera(numbers: Sequence[float], mount: Sequence[float]) -> StereoCamera:
    """Return the camera with a width, a height, a focal length and a baseline, on a mount."""
    width, height, focal, baseline = numbers
    matrix = np.array([[focal, 0, (width - 1) / 2], [0, focal, (height - 1) / 2], [0, 0, 1]])
    axes, position = camera_axes(mount[3:]), np.array(mount[:3], float)
    return StereoCamera(int(width), int(height), matrix, baseline, 0.0, axes, position)
