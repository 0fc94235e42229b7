"""Reads a stereo calibration as OpenCV's `FileStorage` or ROS's `camera_calibration` saves it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from xml.parsers import expat

import cv2
import numpy as np

from ...plugins import BadInput, Notice, YamlEntry, nearest, read_text, read_yaml
from .descriptors import Floats

MOST_BYTES = 2**24
_LONGEST_BASELINE = 5.0
_DISTORTION_LENGTHS = {
    "plumb_bob": (0, 4, 5, 8, 12, 14),
    "rational_polynomial": (8, 12, 14),
    "equidistant": (4,),
}
_OPENCV = {
    "M1": "m1 k1 cameramatrix1 cameramatrixl cameramatrixleft leftcameramatrix",
    "D1": "d1 distcoeffs1 distcoeffsl distcoeffsleft leftdistcoeffs",
    "M2": "m2 k2 cameramatrix2 cameramatrixr cameramatrixright rightcameramatrix",
    "D2": "d2 distcoeffs2 distcoeffsr distcoeffsright rightdistcoeffs",
    "R": "r rotation",
    "T": "t translation",
}
_ROS = {
    "camera_matrix": "cameramatrix k",
    "distortion_coefficients": "distortioncoefficients d",
    "rectification_matrix": "rectificationmatrix r",
    "projection_matrix": "projectionmatrix p",
}
_NAMES = {key: names.split() for key, names in (_OPENCV | _ROS).items()}
"""The names under which each part is found, in lower case and without underscores."""


@dataclass(frozen=True, eq=False)
class Lens:
    """One camera's matrix and distortion, as OpenCV has them."""

    matrix: Floats
    distortion: Floats
    is_fisheye: bool


@dataclass(frozen=True, eq=False)
class Calibration:
    """Two lenses, and how they stand to each other.

    A point X of the left camera's frame is `rotation @ X + translation` in the right one's.
    `rectified` has the file's own rotation and projection for each, if it has any. `size` is the
    images' width and height, if it is given. The notices point at the size and at the baseline.
    """

    lenses: tuple[Lens, Lens]
    rotation: Floats
    translation: Floats
    rectified: tuple[tuple[Floats, Floats], ...]
    size: tuple[float, ...] | None
    at_size: Notice
    at_baseline: Notice


class _Field(NamedTuple):
    name: str
    words: list[str]
    place: Notice

    def error(self, message: str, hint: str | None = None) -> BadInput:
        return self.place._replace(message=f"{self.name} {message}", hint=hint).error()

    def numbers(self, *lengths: int) -> Floats:
        for word in self.words:
            if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", word, re.ASCII):
                raise self.error(f"has '{word[:40]}' where a number should be")
            if abs(float(word)) > 1e9:
                raise self.error(f"has the number {word[:40]}, which is out of range")
        if len(self.words) not in lengths:
            wanted = " or ".join(map(str, filter(None, lengths)))
            raise self.error(f"must have {wanted} numbers, but has {len(self.words)}")
        return np.array([float(word) for word in self.words])


Fields = dict[str, _Field]


def read_calibration(paths: Sequence[Path], baseline: float | None = None) -> Calibration:
    """Read OpenCV's one or two files, or ROS's file of the left camera and that of the right.

    `baseline` is in metres, and replaces the files' own. Raises `BadInput` with the line at fault.
    """
    files = [_read_fields(path) for path in paths]
    if not any(name in fields for fields in files for name in _NAMES["projection_matrix"]):
        merged = {name: field for fields in files for name, field in fields.items()}
        return _from_opencv(merged, paths[0], baseline)
    if len(files) != 2:
        hint = 'name the left and the right one: :calibration ("left.yaml" "right.yaml")'
        raise BadInput("this is ROS's calibration of one camera", hint=hint, file=paths[0])
    return _from_ros(files, paths, baseline)


def _from_opencv(fields: Fields, path: Path, baseline: float | None) -> Calibration:
    hint = (
        "it needs M1, D1, M2, D2, R and T; name both files if intrinsics and extrinsics are apart"
    )
    m1, d1, m2, d2, r, t = (_needed(fields, key, path, hint) for key in _OPENCV)
    lenses = _lens(m1, d1, fields), _lens(m2, d2, fields)
    translation = t.numbers(3)
    translation = translation * _scale(translation, t, baseline)
    size, at_size = _size(fields, m1)
    return Calibration(lenses, _rotation(r), translation, (), size, at_size, t.place)


def _from_ros(files: list[Fields], paths: Sequence[Path], baseline: float | None) -> Calibration:
    left, right = (
        [_needed(fields, key, path, "save it with camera_calibration") for key in _ROS]
        for fields, path in zip(files, paths, strict=True)
    )
    lenses = _lens(left[0], left[1], files[0]), _lens(right[0], right[1], files[1])
    r1, r2 = _rotation(left[2]), _rotation(right[2])
    p1, p2 = (_matrix(side[3], 4) for side in (left, right))
    if not np.allclose((p1[0, 0], *p1[1, 1:3]), (p2[0, 0], *p2[1, 1:3]), rtol=1e-4):
        hint = "calibrate the two cameras together, as a stereo pair"
        raise right[3].error("has another focal length or centre row than the left one", hint)
    shift = (p2[:, 3] - p1[:, 3]) / p1[0, 0]
    translation = r2.T @ shift * _scale(shift, right[3], baseline)
    size, at_size = _size(files[0], left[0])
    if (other := _size(files[1], right[0]))[0] != size:
        raise other[1]._replace(message="the two cameras' images differ in size").error()
    rectified = (r1, p1), (r2, p2)
    return Calibration(lenses, r2.T @ r1, translation, rectified, size, at_size, right[3].place)


def _needed(fields: Fields, key: str, path: Path, hint: str) -> _Field:
    for name in _NAMES[key]:
        if name in fields:
            return fields[name]._replace(name=key)
    raise BadInput(f"the calibration has no '{key}'", hint=hint, file=path)


def _matrix(field: _Field, columns: int) -> Floats:
    matrix = field.numbers(3 * columns).reshape(3, columns)
    is_triangular = np.allclose((matrix[1, 0], *matrix[2, :3]), (0, 0, 0, 1))
    if not (is_triangular and all(1 <= matrix[i, i] <= 1e6 for i in (0, 1))):
        hint = "its rows start (fx 0 cx), (0 fy cy) and (0 0 1); is the camera calibrated?"
        raise field.error("is not the matrix of a camera", hint)
    return matrix


def _lens(matrix: _Field, distortion: _Field, fields: Fields) -> Lens:
    model = "plumb_bob"
    if (named := fields.get("distortionmodel")) and any(named.words):
        model = " ".join(named.words).lower().replace("fisheye", "equidistant")
        if model not in _DISTORTION_LENGTHS:
            raise named.error(f"'{model[:40]}' is unknown", nearest(model, _DISTORTION_LENGTHS))
    coefficients = distortion.numbers(*_DISTORTION_LENGTHS[model])
    coefficients = coefficients if len(coefficients) else np.zeros(4)
    return Lens(_matrix(matrix, 3), coefficients, model == "equidistant")


def _rotation(field: _Field) -> Floats:
    """It is a matrix, or Rodrigues' vector. A matrix with rounded numbers is made exact."""
    if len(numbers := field.numbers(9, 3)) == 3:
        return np.asarray(cv2.Rodrigues(numbers)[0])
    matrix = numbers.reshape(3, 3)
    if not np.allclose(matrix @ matrix.T, np.eye(3), atol=2e-3) or np.linalg.det(matrix) < 0:
        raise field.error("is not a rotation", "its rows must be unit vectors at right angles")
    u, _, v = np.linalg.svd(matrix)
    return u @ v


def _scale(translation: Floats, field: _Field, baseline: float | None) -> float:
    """What takes a translation to metres, once it is seen to put the right camera on the right."""
    length = math.hypot(*translation)
    if length < 1e-6:
        hint = "calibrate the two cameras together, as a stereo pair"
        raise field.error("puts both cameras in one place", hint)
    if abs(translation[0]) < 0.7 * length:
        raise field.error("does not put the cameras side by side", "only such pairs are read")
    if translation[0] > 0:
        raise field.error("puts the right camera on the left", "are left and right swapped?")
    if baseline is None and length > _LONGEST_BASELINE:
        hint = "if the board was not measured in metres, give the distance as :baseline METRES"
        raise field.error(f"puts the cameras {length:g} m apart", hint)
    return baseline / length if baseline else 1.0


def _size(fields: Fields, otherwise: _Field) -> tuple[tuple[float, ...] | None, Notice]:
    for names in (("imagewidth", "imageheight"), ("width", "height"), ("imagesize",), ("size",)):
        if all(name in fields for name in names):
            size = [n for name in names for n in fields[name].numbers(2 // len(names)).tolist()]
            return tuple(size), fields[names[0]].place
    return None, otherwise.place


def _read_fields(path: Path) -> Fields:
    if (text := read_text(path, MOST_BYTES)).lstrip().startswith("<"):
        fields = _xml_fields(text, path)
    else:
        entries = read_yaml(path, "the calibration").mapping().values()
        fields = [_Field(e.name, _words(e), e.notice("", at_key=True)) for e in entries]
    return {field.name.lower().replace("_", ""): field for field in fields}


def _words(entry: YamlEntry) -> list[str]:
    """The numbers of a matrix under its `data`, in a list or in rows. Other shapes give none."""
    if entry.kind == "mapping":
        entry = entry.mapping().get("data", entry)
    if entry.kind != "sequence":
        with suppress(BadInput):  # It may be a field that is not needed, such as a name.
            return [entry.text()]
        return []
    rows = [item.items()[:20] if item.kind == "sequence" else [item] for item in entry.items()[:99]]
    return [item.text() if item.is_text() else "[" for row in rows for item in row]


def _xml_fields(text: str, path: Path) -> list[_Field]:
    """The elements under the root, each with its own words or those of its `data`."""
    parser, fields, open_tags = expat.ParserCreate("utf-8"), list[_Field](), list[str]()
    skipped = text.count("\n", 0, text.index("<"))

    def start(tag: str, _: object) -> None:
        open_tags.append(tag)
        if len(open_tags) == 2:
            place = Notice("", None, path, parser.CurrentLineNumber + skipped, 1)
            fields.append(_Field(tag, [], place))

    def content(words: str) -> None:
        if len(open_tags) == 2 or (len(open_tags) == 3 and open_tags[2] == "data"):
            fields[-1].words.append(words)

    def refuse(*_: object) -> None:
        raise BadInput("a calibration cannot declare a document type", file=path)

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: open_tags.pop()
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = content, refuse
    try:
        parser.Parse(text.lstrip().encode(errors="replace"), True)
    except expat.ExpatError as error:
        message = f"this is not valid XML: {expat.ErrorString(error.code)}"
        raise BadInput(message, file=path, line=error.lineno + skipped) from None
    return [field._replace(words="".join(field.words).replace('"', "").split()) for field in fields]
