"""Works out what each column of a recording measures, from its heading."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Collection, Iterable
from typing import NamedTuple

GRIPPER = "gripper"
POSITION, QUATERNION, ANGLES = ("x", "y", "z"), ("qx", "qy", "qz", "qw"), ("yaw", "pitch", "roll")
COORDINATES = (*POSITION, *QUATERNION, *ANGLES)

_ROLES = {
    "time": "time t timestamp time-stamp stamp seconds",
    "action": "action",
    "objects": "objects object args arguments",
    "demonstration": "demonstration demo demo-id trial take episode",
    "ignored": "comment comments note notes remark remarks date id index frame row unnamed-0",
}
_GRIPPERS = (GRIPPER, "tool", "hand", "tcp", "ee", "end-effector")
_LENGTHS = {"m": 1, "cm": 0.01, "mm": 0.001, "in": 0.0254}
_TURNS = {"rad": 1} | dict.fromkeys(("deg", "degrees", "°"), math.pi / 180)
_TIMES = {"s": 1, "sec": 1, "min": 60, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
UNITS = _LENGTHS | _TURNS | _TIMES
_SUFFIXES = UNITS.keys() - {"in", "min"}
_BRACKETED = re.compile(r"(.*?)[(\[]([^()\[\]]*)[)\]]\s*", re.DOTALL)


class Column(NamedTuple):
    """A column measures the `attribute` of an `owner`, or of nothing in particular.

    A column that structures the file, such as `time`, has a `role` instead.
    """

    owner: str | None = None
    attribute: str = ""
    unit: str = ""
    role: str | None = None

    @property
    def scale(self) -> float:
        """The factor that gives metres, radians or seconds."""
        return UNITS.get(self.unit, 1)

    @property
    def is_angle(self) -> bool:
        """Whether its unit or its name shows that it measures an angle."""
        return self.unit in _TURNS or "angle" in self.attribute.split("-")


def name_of(text: str) -> str:
    """Return text as a PDDL name would have it: its words in lower case, joined by hyphens."""
    return "-".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).lower()))


def _without_unit(heading: str) -> tuple[str, str]:
    if match := _BRACKETED.fullmatch(heading[:200]):
        return name_of(match[1]), match[2].strip().lower()
    name, _, last = name_of(heading).rpartition("-")
    return (name, last) if name and last in _SUFFIXES else (name_of(heading), "")


def role_of(heading: str) -> str | None:
    """Return the role of a column that measures nothing, such as `time` or `action`."""
    name = _without_unit(heading)[0]
    roles = (role for role, names in _ROLES.items() if name in names.split())
    return next(roles, None if name else "ignored")


def is_heading(cell: str) -> bool:
    """Return whether a cell looks like the name of a column."""
    if set(cell) & set(",;|\t"):
        return False
    last = _without_unit(cell)[0].rpartition("-")[2]
    is_dotted = re.fullmatch(r"[^\W\d][\w-]*\.[^\W\d].*", cell)
    return role_of(cell) not in (None, "ignored") or last in COORDINATES or bool(is_dotted)


def _plain(name: str) -> str:
    """ROS writes `pose.position.x` and `pose.orientation.x` for `x` and `qx`."""
    name = re.sub(r"(^|-)(?:pose-)?(?:orientation|quat|q)-([xyzw])$", r"\1q\2", name)
    return re.sub(r"(^|-)(?:pose-)?(?:position-|pos-)?([xyz])$", r"\1\2", name)


def owners_in(headings: Iterable[str]) -> list[str]:
    """Return the objects that headings such as `cup.full` and `cup_x` show to exist."""
    found = []
    for heading in headings:
        name = _plain(_without_unit(heading)[0])
        if "." in heading and _plain(name_of(heading)) not in COORDINATES:
            found.append(name_of(heading.partition(".")[0]))
        elif name.endswith("-x") and not name.startswith(tuple(f"{g}-" for g in _GRIPPERS)):
            found.append(name.removesuffix("-x"))
    return [name for name in dict.fromkeys(found) if name and name not in _GRIPPERS]


def read_heading(heading: str, objects: Collection[str], unit: str = "") -> Column:
    """Return what a column measures. `unit` is that of a row of units, if the file has one."""
    name, own = _without_unit(heading)
    if role := role_of(heading):
        return Column(unit=own or unit, role=role)
    if name_of(own) in (*objects, GRIPPER):
        return Column(name_of(own), name, unit)
    name, unit = _plain(name), own or unit
    if name in COORDINATES or name in _GRIPPERS:
        return Column(GRIPPER, name if name in COORDINATES else "opening", unit)
    owners = [owner for owner in (*objects, *_GRIPPERS) if name.startswith(f"{owner}-")]
    if not owners:
        return Column(None, name, unit)
    owner = max(owners, key=len)
    return Column(owner if owner in objects else GRIPPER, name[len(owner) + 1 :], unit)
