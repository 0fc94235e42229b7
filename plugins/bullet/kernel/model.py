"""The shapes and robots that the kernel works on. Every array is checked here before it crosses."""

from __future__ import annotations

import math
import weakref
from array import array
from collections.abc import Callable, Sequence
from ctypes import byref
from struct import iter_unpack
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .library import JOINT, MAX_JOINTS, PLACEMENT, VARIABLE, ContactRecord, library

Array = NDArray[np.float64]

AGAINST_ARM, AGAINST_LOAD = 1, 2
_LARGEST = 1e8
_MOST_PIECES = 2**24


def checked(values: ArrayLike, *shape: int) -> Array:
    """The values as an array of that shape, in which -1 stands for any length above 0.

    Raises `ValueError` for another shape, and for a number that is not finite or is huge.
    """
    array = np.asarray(values, dtype=np.float64)
    expected = (len(array), *shape[1:]) if shape[0] == -1 and array.ndim else shape
    if array.shape != expected or not array.size:
        raise ValueError(f"the kernel needs an array of shape {shape}, not {array.shape}")
    if not _norm(array) < _LARGEST * array.size:
        raise ValueError("the kernel needs finite numbers")
    return array


def _norm(array: Array) -> float:
    """It is not a number if any entry is not. Python is quicker than NumPy for a few poses."""
    flat = array.ravel()
    return math.hypot(*flat.tolist()) if flat.size <= 64 else float(np.abs(flat).max())


def pose_bytes(pose: ArrayLike) -> bytes:
    """The three top rows of a 4-by-4 matrix."""
    return checked(pose, 4, 4).tobytes()[:96]


class Output:
    """Memory at `address` for the kernel to write rows of numbers to.

    An array of ctypes would do, but making its type takes as long as a small query.
    """

    def __init__(self, rows: int, width: int) -> None:
        self._numbers, self._width = array("d", bytes(8 * rows * width)), width
        self.address = self._numbers.buffer_info()[0]

    def rows(self, count: int) -> Array:
        """Return the first `count` rows as an array."""
        return np.ndarray((count, self._width), np.float64, self._numbers)

    def tuples(self, count: int) -> list[tuple[float, ...]]:
        """Return the first `count` rows as tuples of floats."""
        return list(iter_unpack(f"{self._width}d", self._numbers[: count * self._width]))


def _owned(handle: int | None) -> int:
    if not handle:
        raise MemoryError
    return handle


def _free_with(owner: object, free: Callable[[int], None], handle: int) -> None:
    """Not at exit, when a search that was interrupted may still be running in its thread."""
    weakref.finalize(owner, free, handle).atexit = False


class Pieces(NamedTuple):
    """Convex pieces of equal size: `points` has one row of points for each.

    A piece is the hull of its points, grown by `radius`. With a `disc` radius, it has two points,
    and is the cylinder between them.
    """

    points: Array
    radius: float
    disc: float = 0.0


class CollisionShape:
    """Rigid geometry. The `spheres`, as rows of x, y, z and radius, must enclose the pieces."""

    def __init__(self, groups: Sequence[Pieces], spheres: ArrayLike) -> None:
        headers, points = list[bytes](), list[bytes]()
        for group in groups:
            count, size = group.points.shape[:2]
            if min(checked((group.radius, group.disc), 2)) < 0 or (group.disc and size != 2):
                raise ValueError("a radius cannot be negative, and a cylinder has two points")
            points.append(checked(group.points, count, size, 3).tobytes())
            headers += [np.int64(size).tobytes() + np.array(group[1:], float).tobytes()] * count
        if not 0 < len(headers) <= _MOST_PIECES:
            raise ValueError(f"a shape needs from 1 to {_MOST_PIECES} pieces")
        cover = checked(spheres, -1, 4)
        self.handle = _owned(
            library.shape_new(
                b"".join(headers), len(headers), b"".join(points), cover.tobytes(), len(cover)
            )
        )
        _free_with(self, library.shape_free, self.handle)


class Placement:
    """A shape at a pose, which is a 4-by-4 matrix.

    For an obstacle, `tag` says whether the arm, the load or both must avoid it. For a link of a
    chain, it is the frame that the link is fixed to.
    """

    __slots__ = ("record", "shape", "tag")

    def __init__(
        self, shape: CollisionShape, pose: ArrayLike, tag: int = AGAINST_ARM | AGAINST_LOAD
    ) -> None:
        self.shape, self.tag = shape, tag
        self.record = PLACEMENT.pack(shape.handle, tag, pose_bytes(pose))

    def tagged(self, tag: int) -> Placement:
        """The same shape at the same pose, with another tag."""
        twin = object.__new__(Placement)
        twin.shape, twin.tag = self.shape, tag
        twin.record = PLACEMENT.pack(self.shape.handle, tag, PLACEMENT.unpack(self.record)[2])
        return twin


class Mount:
    """The pose of a chain's base, which is checked once for many queries."""

    def __init__(self, pose: ArrayLike) -> None:
        self.record = pose_bytes(pose)


def table(placements: Sequence[Placement]) -> bytes:
    """The records of the placements, which are valid for as long as the placements are kept."""
    return b"".join([each.record for each in placements])


class Nearest(NamedTuple):
    """The gap between two sets of shapes, and the index of the nearest shape in each."""

    gap: float
    first: int
    second: int


def nearest(
    some: Sequence[Placement], others: Sequence[Placement], within: float
) -> Nearest | None:
    """The nearest two shapes, if their gap is under `within`.

    An overlap is a negative gap, and is measured only as deep as the radii of the two pieces.
    """
    found = ContactRecord()
    library.least_gap(table(some), len(some), table(others), len(others), within, byref(found))
    return Nearest(found.gap, found.link, found.obstacle) if found.link >= 0 else None


class ChainJoint(NamedTuple):
    """A joint that turns about the z axis of `origin`, or `slides` along it.

    `origin` is given in the frame `parent`. Frame 0 is the base, and joint i moves frame i + 1. The
    joint's value is `multiplier` times a variable of the configuration, plus `offset`.
    """

    parent: int
    origin: Array
    variable: int
    slides: bool
    multiplier: float = 1.0
    offset: float = 0.0


class Chain:
    """A tree of joints with the links on it. `pairs` index the links that must not touch.

    `limits` has the lower and the upper limit of each variable, and `tool` is a frame's number
    with the tool's pose in it.
    """

    def __init__(
        self,
        joints: Sequence[ChainJoint],
        limits: ArrayLike,
        links: Sequence[Placement],
        pairs: Sequence[tuple[int, int]],
        tool: tuple[int, Array],
    ) -> None:
        ranges = checked(limits, -1, 2)
        self.width, self._links, self.link_count = len(ranges), tuple(links), len(links)
        if not (
            max(len(joints), self.width) <= MAX_JOINTS
            and all(
                0 <= j.parent <= i and 0 <= j.variable < self.width for i, j in enumerate(joints)
            )
            and all(math.isfinite(joint.multiplier + joint.offset) for joint in joints)
            and all(0 <= link.tag <= len(joints) for link in links)
            and all(0 <= index < len(links) for pair in pairs for index in pair)
            and 0 < tool[0] <= len(joints)
            and (ranges[:, 0] <= ranges[:, 1]).all()
        ):
            raise ValueError("the joints, limits, links and pairs do not make a chain")
        records = [
            JOINT.pack(j.parent, j.variable, j.slides, j.multiplier, j.offset, pose_bytes(j.origin))
            for j in joints
        ]
        aperiodic = {joint.variable for joint in joints if joint.slides or joint.multiplier % 1}
        variables = [VARIABLE.pack(*row, i not in aperiodic) for i, row in enumerate(ranges)]
        self.handle = _owned(
            library.chain_new(
                b"".join(records), len(records), b"".join(variables), len(variables),
                table(links), len(links), np.array(pairs, np.int64).tobytes(), len(pairs),
                PLACEMENT.pack(0, tool[0], pose_bytes(tool[1])),
            )
        )  # fmt: skip
        _free_with(self, library.chain_free, self.handle)

    def poses(self, base: ArrayLike, conf: ArrayLike) -> Array:
        """Forward kinematics: the 4-by-4 pose of each link, and last that of the tool."""
        out = Output(count := len(self._links) + 1, 16)
        values = checked(conf, self.width).tobytes()
        library.forward_kinematics(self.handle, pose_bytes(base), values, out.address)
        return out.rows(count).reshape(-1, 4, 4)
