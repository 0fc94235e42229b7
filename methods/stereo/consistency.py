"""Checks a calibration and a mount against a few features that both images show.

Without this, a wrong one would only make every place look blocked.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import cv2
import numpy as np

from ...plugins import BadInput, Notice
from .descriptors import Floats
from .geometry import StereoCamera, StereoPair, camera_axes

_PATCHES, _FEATURES, _LEAST_MATCHES = 8, 25, 12
_RATIO = 0.7
_OFF_THE_ROW, _ON_THE_FLOOR, _UNDER_THE_FLOOR = 1.0, 1.0, 2.0
"""Distances in pixels."""
_PLANES_TRIED = 400
_MOST_TILT = 0.5


def check_pair(
    pair: StereoPair, calibration: Notice, mount: Sequence[float]
) -> tuple[str, str] | None:
    """Raise `BadInput` if the images contradict the camera, or return a doubt and a hint.

    `calibration` points into the file that errors are to name, and `mount` is the camera's.
    """
    left, right = _matches(pair)
    if len(left) < _LEAST_MATCHES:
        hint = "were they taken at the same moment, of a scene with texture?"
        return "the two images have too few features in common to check the calibration", hint
    camera, (apart, rows) = pair.camera, (left - right).T
    if (off := float(np.percentile(np.abs(rows), 60))) > _OFF_THE_ROW:
        message = f"the calibration does not fit the images: their rows are {off:.1f} pixels apart"
        hint = "is it this camera's, are left and right swapped, or is :rectified wrong?"
        raise calibration._replace(message=message, hint=hint).error()
    if np.percentile(np.abs(apart), 90) < 0.05:
        raise BadInput("the left and the right image are the same", hint="name two in :images")
    if np.median(apart + camera.offset) < 0:
        hint = "name the left image first in :images"
        raise BadInput("the left image seems to be the right one", hint=hint)
    on_row = np.abs(rows) <= _OFF_THE_ROW
    pixels, disparities = np.c_[left, np.ones(len(left))][on_row], apart[on_row]
    over = disparities - pixels @ camera.floor
    on, under = (np.abs(over) <= _ON_THE_FLOOR).sum(), (over < -_UNDER_THE_FLOOR).sum()
    if under > max(on, _LEAST_MATCHES):
        message = "the images show things under the floor, so :mount or the calibration is wrong"
        raise BadInput(message, hint=_mount_hint(camera, mount, pixels, disparities))
    if on < max(0.03 * len(over), 3):
        message = "the images show almost nothing on the floor, so :mount may be wrong"
        return message, _mount_hint(camera, mount, pixels, disparities)
    return None


def _matches(pair: StereoPair) -> tuple[Floats, Floats]:
    """The column and row of each distinctive feature, in the left image and in the right."""
    sift, found = cv2.SIFT.create(contrastThreshold=0.002), []
    for side, image in enumerate((pair.left, pair.right)):
        mask = pair.masks[side].view(np.uint8) if pair.masks else None
        shades, patches = (image.clip(0, 1) * 255).astype(np.uint8), defaultdict(list)
        # A floor's texture is faint, so each patch of the image keeps its own strongest features.
        for feature in sorted(sift.detect(shades, mask), key=lambda each: -each.response):
            x, y = feature.pt
            patches[_PATCHES * x // shades.shape[1], _PATCHES * y // len(shades)].append(feature)
        kept = [feature for patch in patches.values() for feature in patch[:_FEATURES]]
        found.append(sift.compute(shades, kept) if kept else ((), None))
    (left, left_values), (right, right_values) = found
    if min(len(left), len(right)) < 2:
        return np.empty((0, 2)), np.empty((0, 2))
    nearest = cv2.BFMatcher().knnMatch(left_values, right_values, 2)
    kept = [best for best, second in nearest if best.distance < _RATIO * second.distance]
    points = [(*left[each.queryIdx].pt, *right[each.trainIdx].pt) for each in kept]
    both = np.reshape(sorted(points), (-1, 4))
    return both[:, :2], both[:, 2:]


def _mount_hint(
    camera: StereoCamera, mount: Sequence[float], pixels: Floats, disparities: Floats
) -> str:
    """Says how the mount would put the floor on the level plane with the most features (RANSAC)."""
    rng, best, most = np.random.default_rng(0), None, _LEAST_MATCHES
    scale = camera.matrix[0, 0] * camera.baseline

    def down(plane: Floats) -> Floats:
        """The plane's normal in the robot's frame, over its distance from the camera."""
        return camera.axes @ camera.matrix.T @ (plane + np.array((0, 0, camera.offset))) / scale

    for _ in range(_PLANES_TRIED):
        three = rng.choice(len(pixels), 3)
        plane = np.linalg.lstsq(pixels[three], disparities[three], rcond=None)[0]
        over, normal = disparities - pixels @ plane, down(plane)
        is_on = np.abs(over) <= _ON_THE_FLOOR / 2
        score = is_on.sum() - (over < -_UNDER_THE_FLOOR).sum()
        if score > most and -normal[2] > math.cos(_MOST_TILT) * np.linalg.norm(normal):
            best, most = is_on, score
    if best is None:
        return "it is the left camera's (x y z yaw pitch roll), in metres and radians, pitch down"
    normal = down(np.linalg.lstsq(pixels[best], disparities[best], rcond=None)[0])
    height = 1 / np.linalg.norm(normal)
    right, below, ahead = camera_axes(mount[3:]).T @ normal * height
    pitch, roll = math.asin(ahead), math.atan2(right, below)
    return f"the images suggest z = {height:.2f}, pitch = {pitch:.3f} and roll = {roll:.3f}"
