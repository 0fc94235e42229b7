"""Inverse kinematics, collision checks and motion planning, each in one call to the kernel."""

from __future__ import annotations

import signal
from array import array
from collections.abc import Callable, Sequence
from ctypes import byref, c_double, c_int64
from functools import partial
from threading import Thread
from typing import NamedTuple

from numpy.typing import ArrayLike

from .library import BLOCKED, FREE, OUT_OF_MEMORY, SCENE, ContactRecord, library
from .model import Array, Chain, Mount, Output, Placement, checked, pose_bytes, table

_MOST_CORNERS = 256
_USUAL_STEPS = 64
_MOST_EFFORT = 2**24
_BRIEF_EFFORT = 2000


class Clearance(NamedTuple):
    """The gaps under which a motion is blocked, in metres. A free one keeps them less 0.05 mm.

    `load` is the gap between the load and obstacles, and may be negative so that the load can rest
    on them. `arm` is every other gap.
    """

    arm: float
    load: float


class Obstruction(NamedTuple):
    """What blocked a motion.

    `link` and `other_link` count the chain's links and then the load. One of `obstacle` and
    `other_link` is -1. The gap between the two is at most `gap`.
    """

    link: int
    obstacle: int
    other_link: int
    gap: float


class MotionResult(NamedTuple):
    """The `corners` of a free path, or else the `contact` that was in the way, if there was one.

    `is_blocked` says that an end is in collision, so that more effort cannot help.
    """

    corners: Array | None
    contact: Obstruction | None
    is_blocked: bool


def _status(status: int) -> int:
    if status == OUT_OF_MEMORY:
        raise MemoryError
    return status


def _effort(count: int) -> int:
    if not 0 < count <= _MOST_EFFORT:
        raise ValueError(f"an effort must be from 1 to {_MOST_EFFORT}, not {count}")
    return count


def _interruptible(call: Callable[[], int]) -> int:
    """Makes a long call in a thread, since Python handles no time limit or Ctrl-C while in C."""
    results: list[int] = []

    def work() -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGALRM})
        results.append(call())

    thread = Thread(target=work, daemon=True)
    thread.start()
    thread.join()
    return results[0]


def _contact(found: ContactRecord) -> Obstruction:
    return Obstruction(found.link, found.obstacle, found.other_link, found.gap)


def cut_legs(corners: Array, longest_step: float) -> list[tuple[float, ...]]:
    """The ends of the two or more equal steps of each leg, rounded to six places."""
    count, width = corners.shape
    if not longest_step >= 1e-6:
        raise ValueError("a step must be a millionth or more")
    cut = partial(
        library.cut_legs, checked(corners, -1, width).tobytes(), count, width, longest_step
    )
    out = Output(_USUAL_STEPS, width)
    if (rows := cut(out.address, _USUAL_STEPS)) > _USUAL_STEPS:
        cut((out := Output(rows, width)).address, rows)
    return out.tuples(rows)


class PlanningScene:
    """A chain on a `base` among obstacles, with a `load` that is placed in the tool's frame.

    With `checks_self`, the links must keep apart from each other and from the load.
    """

    def __init__(
        self,
        chain: Chain,
        base: Mount,
        obstacles: Sequence[Placement] = (),
        load: Placement | None = None,
        clearance: Clearance = Clearance(0, 0),  # noqa: B008
        *,
        checks_self: bool = True,
    ) -> None:
        self._width, self._table = chain.width, array("B", table(obstacles))
        self._kept = chain, tuple(obstacles), load  # The record holds their addresses.
        self._record = SCENE.pack(
            chain.handle, base.record, load.record if load else b"", *clearance,
            checks_self, len(obstacles), self._table.buffer_info()[0],
        )  # fmt: skip

    def _conf(self, conf: ArrayLike) -> bytes:
        return checked(conf, self._width).tobytes()

    def contact(self, corners: ArrayLike) -> Obstruction | None:
        """What blocks the straight legs between the corners, or `None` if they are free."""
        rows, found = checked(corners, -1, self._width), ContactRecord()
        status = _status(library.check_path(self._record, rows.tobytes(), len(rows), byref(found)))
        return None if status == FREE else _contact(found)

    def gaps(self, confs: ArrayLike, shifts: ArrayLike, within: float) -> Array:
        """The gap from each link, and then the load, to the obstacles, and at most `within`.

        Each configuration gives a row, for which its row of `shifts` moves the obstacles.
        """
        rows, (chain, _, load) = checked(confs, -1, self._width), self._kept
        out = Output(len(rows), chain.link_count + bool(load))
        moves, most = checked(shifts, len(rows), 3).tobytes(), checked([within], 1)[0]
        library.link_gaps(self._record, rows.tobytes(), moves, len(rows), most, out.address)
        return out.rows(len(rows))

    def solve(
        self,
        target: ArrayLike,
        reference: ArrayLike,
        tries: int,
        seed: int = 0,
        *,
        position_only: bool = False,
    ) -> tuple[Array | None, float]:
        """A configuration near `reference` that puts the tool at `target`, obstacles aside.

        The second result is the least distance from the tool to the target during the search.
        """
        conf, miss = Output(1, self._width), c_double()
        status = library.inverse_kinematics(
            self._record, pose_bytes(target), self._conf(reference), position_only,
            seed, _effort(tries), conf.address, byref(miss),
        )  # fmt: skip
        return conf.rows(1)[0] if status == FREE else None, miss.value

    def follow(
        self,
        targets: ArrayLike,
        needed: int,
        reference: ArrayLike,
        spread: float,
        tries: int,
        seed: int,
    ) -> MotionResult:
        """A free path whose corners put the tool at the targets, or at the first `needed` or more.

        The searches for the first corner start within `spread` of `reference`, as a part of each
        joint's range, and the solution nearest to it is preferred.
        """
        poses = checked(targets, -1, 4, 4)[:, :3]
        if not (0 < needed <= len(poses) and 0 <= spread <= 1):
            raise ValueError("'needed' must count some of the targets, and 'spread' be a fraction")
        out, count, found = Output(len(poses), self._width), c_int64(), ContactRecord()
        status = library.follow_targets(
            self._record, poses.tobytes(), len(poses), needed, self._conf(reference), spread,
            seed, _effort(tries), out.address, byref(count), byref(found),
        )  # fmt: skip
        if _status(status) == FREE:
            return MotionResult(out.rows(count.value), None, False)
        return MotionResult(None, _contact(found) if status == BLOCKED else None, False)

    def plan(self, start: ArrayLike, goal: ArrayLike, iterations: int, seed: int) -> MotionResult:
        """A short free path by RRT-Connect, within so many samples."""
        out, count, found = Output(_MOST_CORNERS, self._width), c_int64(), ContactRecord()
        ends = self._conf(start), self._conf(goal)

        def search() -> int:
            return library.plan_path(
                self._record, *ends, seed, iterations,
                out.address, _MOST_CORNERS, byref(count), byref(found),
            )  # fmt: skip

        status = search() if _effort(iterations) <= _BRIEF_EFFORT else _interruptible(search)
        if _status(status) == FREE:
            return MotionResult(out.rows(count.value), None, False)
        return MotionResult(None, _contact(found), status == BLOCKED)
