"""Reads motion capture in the Biovision hierarchy format, BVH."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...plugins import BadInput, read_text
from .figure import Array

_MOST_BYTES, _MOST_JOINTS, _LONGEST = 64 * 2**20, 1000, 600
_CHANNELS = [axis + kind for kind in ("position", "rotation") for axis in "xyz"]
_LARGEST = 1e9


@dataclass
class Bone:
    """A joint or an end site. `channels` maps the columns of a frame to what each sets."""

    name: str
    parent: int | None
    line: int
    offset: tuple[float, ...] = (0, 0, 0)
    channels: dict[int, str] = field(default_factory=dict)


class Clip(NamedTuple):
    """A skeleton, in which parents come first, and a row of channels for each of its `frames`."""

    file: Path
    bones: list[Bone]
    frames: Array
    frame_time: float

    def positions(self, frames: Array) -> Array:
        """Return where each bone is in each of some rows of channels, in the file's own units.

        Rotations are in degrees, and apply in the order of their channels. A position channel
        replaces that part of the offset, unless all of a joint's are 0 throughout.
        """
        turns, places = list[Array](), list[Array]()
        for bone in self.bones:
            turn = np.tile(np.eye(3), (len(frames), 1, 1))
            place = np.tile(np.array(bone.offset, dtype=float), (len(frames), 1))
            moves = any(frames[:, c].any() for c, kind in bone.channels.items() if "pos" in kind)
            for column, kind in bone.channels.items():
                axis = "xyz".index(kind[0])
                if "rotation" in kind:
                    turn = turn @ _rotations(axis, np.radians(frames[:, column]))
                elif moves:
                    place[:, axis] = frames[:, column]
            if bone.parent is not None:
                place = places[bone.parent] + (turns[bone.parent] @ place[..., None])[..., 0]
                turn = turns[bone.parent] @ turn
            turns.append(turn)
            places.append(place)
        return np.stack(places, axis=1)


def _rotations(axis: int, angles: Array) -> Array:
    matrices, (i, j) = np.tile(np.eye(3), (len(angles), 1, 1)), ((axis + 1) % 3, (axis + 2) % 3)
    matrices[:, i, i] = matrices[:, j, j] = np.cos(angles)
    matrices[:, j, i], matrices[:, i, j] = np.sin(angles), -np.sin(angles)
    return matrices


class _Lines:
    """The words of each line that has any, with the number of the last line that was taken."""

    def __init__(self, file: Path) -> None:
        self._file, self.number = file, 1
        self._lines = self._split(read_text(file, _MOST_BYTES))

    def _split(self, text: str) -> Iterator[list[str]]:
        for number, line in enumerate(text.split("\n"), 1):
            # A brace may share its line with a name, or with another brace.
            parts = (
                line.replace("{", "\n{\n").replace("}", "\n}\n").replace(":", ": ", "rame" in line)
            )
            for words in filter(None, map(str.split, parts.split("\n"))):
                self.number = number
                yield words

    def __iter__(self) -> Iterator[list[str]]:
        return self._lines

    def error(self, message: str, hint: str | None = None) -> BadInput:
        return BadInput(message, hint=hint, file=self._file, line=self.number)

    def after(self, label: str) -> list[str]:
        """The rest of the next line, which must start with the label."""
        words, length = next(self._lines, ["the end of the file"]), len(label.split())
        if " ".join(words[:length]).lower().rstrip(":") != label.lower():
            hint = "a BVH file has a HIERARCHY of joints, and then their MOTION"
            raise self.error(f"expected '{label}', found '{' '.join(words)[:30]}'", hint)
        return [word for word in words[length:] if word != ":"]

    def numbers(self, words: list[str], length: int, what: str) -> list[float]:
        """Some exporters write the decimal comma of their country."""
        if len(words) != length:
            raise self.error(f"{what} needs {length} number{'s' * (length != 1)}, not {len(words)}")
        for word in words if not _are_numbers(words) else ():
            if not _are_numbers([word]):
                raise self.error(f"{what} has '{word[:30]}', which is no number under a billion")
        return [float(word.replace(",", ".")) for word in words]


def _are_numbers(words: list[str]) -> bool:
    try:
        return all(abs(float(word.replace(",", "."))) < _LARGEST for word in words)
    except ValueError:
        return False


def read_bvh(file: Path) -> Clip:
    """Read a clip. Raises `BadInput` with the line of whatever is wrong."""
    lines = _Lines(file)
    lines.after("HIERARCHY")
    bones = _read_bones(lines)
    (declared,) = lines.numbers(lines.after("Frames"), 1, "'Frames'")
    (frame_time,) = lines.numbers(lines.after("Frame Time"), 1, "'Frame Time'")
    if not 1e-5 < frame_time < _LONGEST:
        raise lines.error("'Frame Time' must be the seconds of one frame, such as 0.0333")
    width = sum(len(bone.channels) for bone in bones)
    rows = [np.array(lines.numbers(words, width, "a frame")) for words in lines]
    if len(rows) < max(declared, 1):
        hint = "the file may have been cut short"
        raise lines.error(f"the clip has {len(rows)} frames, not {max(declared, 1):.0f}", hint)
    if (seconds := (len(rows) - 1) * frame_time) > _LONGEST:
        hint = "cut out the part that is wanted, or mend 'Frame Time'"
        raise lines.error(f"the clip lasts {math.ceil(seconds)} s, of at most {_LONGEST}", hint)
    return Clip(file, bones, np.array(rows), frame_time)


def _read_bones(lines: _Lines) -> list[Bone]:
    bones, path, width = list[Bone](), list[int](), 0
    for keyword, *words in lines:
        match keyword.upper():
            case "ROOT" | "JOINT" | "END" if (keyword.upper() == "ROOT") != bool(path):
                if len(bones) == _MOST_JOINTS:
                    raise lines.error(f"the skeleton has more than {_MOST_JOINTS} joints")
                name = "" if keyword.upper() == "END" else " ".join(words)
                bones.append(Bone(name, path[-1] if path else None, lines.number))
                path.append(len(bones) - 1)
                lines.after("{")
            case "OFFSET" if path:
                bones[path[-1]].offset = tuple(lines.numbers(words, 3, "an OFFSET"))
            case "CHANNELS" if path and not bones[path[-1]].channels:
                kinds = [word.lower() for word in words[1:]]
                if words[:1] != [str(len(kinds))] or not set(kinds) <= set(_CHANNELS):
                    hint = "write, for example, CHANNELS 3 Zrotation Xrotation Yrotation"
                    raise lines.error("CHANNELS needs their number, and then their names", hint)
                bones[path[-1]].channels = dict(enumerate(kinds, width))
                width += len(kinds)
            case "}" if path:
                path.pop()
            case "MOTION" if width and not path:
                return bones
            case _:
                hint = "a brace may be missing" if keyword.upper() in ("MOTION", "ROOT") else None
                raise lines.error(f"'{keyword[:30]}' cannot stand here", hint)
    raise lines.error("the file ends before its MOTION", "it may have been cut short")
