"""For points on a grid, the yaws at which an arm can point its tool straight down.

Points are worked out from the URDF when they are first asked for, and kept in the user's cache
folder.
"""

from __future__ import annotations

import hashlib
import json
import math
import os
from contextlib import suppress
from pathlib import Path
from random import Random

import numpy as np

from .motion import near
from .robots import Robot
from .transforms import Array, from_pose

SPACING = 0.05
YAW_STEP = math.pi / 8
_FORMAT = 1
_GUESSES = 3
_DOWN = np.diag([1.0, -1.0, -1.0, 1.0])

Arc = tuple[float, float]
EVERY_YAW: Arc = (-math.pi, math.pi)


class ReachMap:
    def __init__(self, robot: Robot) -> None:
        self._arm, spec = robot.arm, robot.spec
        identity = repr(
            (_FORMAT, robot.arm.tool_at_zero.round(6).tolist(), spec.pose, robot.arm.start)
        ).encode()
        name = hashlib.sha256(spec.urdf.read_bytes() + identity).hexdigest()[:32]
        folder = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        self._file = Path(folder, "pddlx", f"reach-{name}.json")
        self._arcs: dict[str, Arc | None] = {}
        with suppress(OSError, ValueError, TypeError, AttributeError, IndexError):
            stored = json.loads(self._file.read_text()).items()
            self._arcs = {key: arc and (float(arc[0]), float(arc[1])) for key, arc in stored}
        self._saved = len(self._arcs)

    def arc(self, node: tuple[int, ...]) -> Arc | None:
        """The shortest arc that holds every yaw found at `node` times the spacing."""
        if (key := " ".join(map(str, node))) not in self._arcs:
            self._arcs[key] = self._sweep(np.array(node) * SPACING, Random(key))
        return self._arcs[key]

    def _sweep(self, point: Array, rng: Random) -> Arc | None:
        arm, start = self._arm, np.array(self._arm.start)
        if not arm.may_reach(from_pose((*point, 0))):
            return None
        reached: list[float] = []
        last = start
        for count, step in enumerate(
            sorted(range(round(math.tau / YAW_STEP)), key=lambda s: s % 4)
        ):
            if count == len(reached) == 4:
                return EVERY_YAW
            target = from_pose((*point, step * YAW_STEP)) @ _DOWN
            guesses = (
                last,
                *(near(rng, start, 0.25, arm.lower, arm.upper) for _ in range(_GUESSES)),
            )
            found = next(
                (q for guess in guesses if (q := arm.solve(target, guess)) is not None), None
            )
            if found is not None:
                reached.append(step * YAW_STEP)
                last = found
        if not reached:
            return None
        reached.sort()
        gap, low = max(
            (b - a, b) for a, b in zip([reached[-1] - math.tau, *reached], reached, strict=False)
        )
        return EVERY_YAW if gap < 4.5 * YAW_STEP else (low, low + math.tau - gap)

    def save(self) -> None:
        """A cache that cannot be written only costs time."""
        if len(self._arcs) > self._saved:
            with suppress(OSError):
                self._file.parent.mkdir(parents=True, exist_ok=True)
                draft = self._file.with_suffix(f".{os.getpid()}")
                draft.write_text(json.dumps(self._arcs))
                draft.replace(self._file)
            self._saved = len(self._arcs)
