"""Asks the kernel about many configurations or paths of one robot, for other plugins' planners."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .. import BadInput, nearest
from . import kernel
from .bodies import Body, Load, Obstacle
from .robots import Robot
from .scene import BodySpec
from .transforms import Array

Primitive = tuple[str, Sequence[float]]
"""`box` and three sides, `cylinder` with a radius and a height, or `sphere` and a radius."""
_SIZES = {"box": 3, "cylinder": 2, "sphere": 1}


def primitive_body(shape: Primitive, client: int) -> Body:
    """Return a body at the origin that no scene lists. Raises `ValueError` for another form."""
    kind, size = shape[0], tuple(map(float, shape[1]))
    if _SIZES.get(kind) != len(size) or not all(0 < each < 1e5 for each in size):
        raise ValueError(f"a shape is a box, a cylinder or a sphere with its size, not {shape!r}")
    return Body(BodySpec(None, kind, kind, size, None, (0,) * 4), client, solid=False)


class CollisionChecker:
    """Some `links` of a robot, and its load, among obstacles that stay as they were at its making.

    Threads may share it, and it lets them run side by side while the kernel works.
    """

    def __init__(
        self,
        robot: Robot,
        obstacles: Sequence[Obstacle],
        load: Load | None,
        links: Collection[str] | None,
        clearance: float,
        checks_self: bool,
    ) -> None:
        arm = robot.hand.arm_at(load and load.width)
        names = [link.name for link in arm.links]
        for link in (link for link in links or () if link not in names):
            message = f"'{robot.name}' has no link '{link}' with a collision shape"
            raise BadInput(message, hint=nearest(link, names))
        kept = [index for index, name in enumerate(names) if links is None or name in links]
        pairs = [(kept.index(a), kept.index(b)) for a, b in robot.pairs if {a, b} <= {*kept}]
        chain, carried, mount = arm.chain(pairs, kept), load and load.placement, robot.mount
        self.links = tuple(names[index] for index in kept)
        self._parts = [f"link '{name}'" for name in self.links]
        self._parts += [f"the carried {load.body.label}"] if load else []
        self._obstacles = [each.label for each in obstacles]
        self._scene = kernel.PlanningScene(
            chain, mount, [each.placement for each in obstacles], carried,
            kernel.Clearance(clearance, clearance), checks_self=checks_self,
        )  # fmt: skip

        @lru_cache(64)
        def beside(*shape: str | tuple[float, ...]) -> kernel.PlanningScene:
            placed = primitive_body(shape, robot.client).placement  # pyright: ignore
            return kernel.PlanningScene(chain, mount, [placed], carried)

        self._beside = beside

    def collision(self, path: ArrayLike) -> str | None:
        """Say what comes within the clearance of what, anywhere on the straight legs of a path."""
        if (contact := self._scene.contact(path)) is None:
            return None
        is_own = contact.obstacle < 0
        other = self._parts[contact.other_link] if is_own else self._obstacles[contact.obstacle]
        return f"{self._parts[contact.link]} hits {other}"

    def gaps(self, confs: ArrayLike, within: float) -> Array:
        """Return the gap to the nearest obstacle, or `within` if that is less.

        There is a row for each configuration, with a column for each link and then for the load.
        """
        return self._scene.gaps(confs, np.zeros((len(np.asarray(confs)), 3)), within)

    def gaps_to(
        self, shape: Primitive, positions: ArrayLike, confs: ArrayLike, within: float
    ) -> Array:
        """Return the same gaps to a shape alone, which has a position for each configuration."""
        return self._beside(shape[0], tuple(shape[1])).gaps(confs, positions, within)
