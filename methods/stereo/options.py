"""Reads the problem's `(:plugin stereo ...)`, and the poses and paths that objects have."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

from ...plugins import BadInput, Context, Object, nearest

_OF_FILES = ("images", "calibration", "rectified", "baseline", "max-width")
_OF_SCENES = ("scene", "camera")
_SHARED = "mount pose radius height clear convex match mismatch search".split()
_SEARCHES = ("a-star", "rrt")
_FAR = 1e4


class Options(NamedTuple):
    """The options, as the manual describes them. There are either `images` or a `scene`."""

    images: list[Path]
    calibration: list[Path]
    rectified: bool
    baseline: float | None
    max_width: int
    scene: Path | None
    camera: tuple[float, ...]
    mount: tuple[float, ...]
    pose: tuple[float, float, float]
    search: str
    settings: dict[str, Any]
    """Those of the fields of `Settings` that are given."""


def read_options(context: Context) -> Options:
    """Return the checked options. Raises `BadInput` for one that is unknown or out of range."""
    given = context.options
    for key in given:
        if key not in (known := (*_OF_FILES, *_OF_SCENES, *_SHARED)):
            raise BadInput(f"stereo has no option :{key}", hint=nearest(key, known))
    if ("images" in given) == ("scene" in given):
        hint = 'write (:plugin stereo :images ("left.png" "right.png") ...), or :scene "FILE"'
        raise BadInput("stereo needs either :images or a :scene", hint=hint)
    own, others = (_OF_FILES, _OF_SCENES) if "images" in given else (_OF_SCENES, _OF_FILES)
    for key in (key for key in others if key in given):
        raise BadInput(f":{key} does not go with :{own[0]}", hint="leave it out")

    def number(key: str, low: float, high: float) -> Any:
        if key in given and not (are_numbers((given[key],), 1) and low <= given[key] <= high):
            raise BadInput(f":{key} must be a number from {low:g} to {high:g}")
        return given.get(key)

    def word(key: str, words: tuple[str, ...]) -> str:
        if (value := str(given.get(key, words[0])).lower()) not in words:
            raise BadInput(f":{key} cannot be '{value}'", hint=nearest(value, words))
        return value

    def files(key: str, form: str, *counts: int) -> list[Path]:
        if key not in own:
            return []
        names = given[key] if isinstance(given.get(key), tuple) else (given.get(key),)
        if len(names) not in counts or not all(isinstance(name, str) for name in names):
            raise BadInput(f"stereo needs :{key} {form}")
        return [context.path(str(name)) for name in names]

    camera, mount = given.get("camera", (320, 200, 200, 0.14)), given.get("mount", ())
    if not (
        are_numbers(camera, 4)
        and all(64 <= side <= 2048 and side == int(side) for side in camera[:2])
        and camera[2] >= 10
        and 0.001 <= camera[3] <= 5
    ):
        hint = "the sides are 64 to 2,048 pixels, the focal length is in pixels, the rest in metres"
        raise BadInput(":camera must be (WIDTH HEIGHT FOCAL-LENGTH BASELINE)", hint=hint)
    if not (are_numbers(mount, 6) and 0.01 <= mount[2] <= 20 and abs(mount[4]) <= 1.5708):
        hint = "it is the left camera's place on the robot, in metres above the floor and radians"
        raise BadInput("stereo needs :mount (X Y Z YAW PITCH ROLL)", hint=hint)
    ranges = {"radius": (0.01, 2), "height": (0.01, 5), "clear": (0, 10)}
    ranges |= {"match": (0, 2), "mismatch": (0, 2)}
    settings = {key: number(key, *ends) for key, ends in ranges.items() if key in given}
    return Options(
        files("images", '("LEFT" "RIGHT")', 2),
        files("calibration", '"FILE", or ("FILE" "FILE")', 1, 2),
        word("rectified", ("false", "true")) == "true",
        number("baseline", 0.001, 5),
        int(number("max-width", 64, 4096) or 800),
        next(iter(files("scene", '"FILE"', 1)), None),
        camera,
        mount,
        pose_of(Object(":pose", given.get("pose", (0, 0)))),
        word("search", _SEARCHES),
        settings | {"convex": word("convex", ("false", "true")) == "true"},
    )


def are_numbers(value: Any, *lengths: int) -> bool:
    """Return whether a value is a list of one of these lengths, with numbers of a sane size."""
    return (
        isinstance(value, tuple)
        and len(value) in lengths
        and all(type(each) in (int, float) and abs(each) < _FAR for each in value)
    )


def pose_of(thing: Object) -> tuple[float, float, float]:
    """Return an object's x, y and heading, which is 0 if it has none."""
    if not are_numbers(thing.value, 2, 3):
        hint = "write (X Y) or (X Y HEADING), in metres and radians"
        raise BadInput(f"the value of '{thing.name}' is no pose", hint=hint)
    x, y, heading, *_ = (*thing.value, 0.0)
    return x, y, heading


def is_path(value: Any) -> bool:
    """Return whether a value is a list of at least two points."""
    return isinstance(value, tuple) and len(value) > 1 and all(are_numbers(p, 2) for p in value)
