"""Reads a pair of image files, and rectifies them by a calibration."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, UnidentifiedImageError

from ...plugins import BadInput
from .calibration_files import Calibration
from .descriptors import Floats
from .geometry import StereoCamera, StereoPair, camera_axes

MOST_PIXELS, LEAST_SIDE, MOST_SIDE = 50_000_000, 64, 16_384
_MOST_BYTES = 256 * 2**20
_FORMATS = ("PNG", "JPEG", "PPM", "BMP", "TIFF")
_SAME_CENTRE = cv2.CALIB_ZERO_DISPARITY


def read_image(path: Path) -> Floats:
    """Return an image's shades, from 0 to 1. Raises `BadInput` if it is missing or damaged."""
    try:
        if not path.is_file():
            hint = "the path is taken beside the problem file"
            raise BadInput(f"cannot read the image {path}: there is no such file", hint=hint)
        if path.stat().st_size > _MOST_BYTES:
            raise BadInput(f"the image {path} is over 256 MiB", hint="save it at a smaller size")
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=_FORMATS) as image:
            if image.width * image.height > MOST_PIXELS or max(image.size) > MOST_SIDE:
                raise Image.DecompressionBombError
            if min(image.size) < LEAST_SIDE:
                raise BadInput(f"the image {path} has a side of under {LEAST_SIDE} pixels")
            if image.mode.startswith(("I", "F")):
                # Cameras save 10 or 12 bits in 16, so the brightest pixel sets the scale.
                shades = np.nan_to_num(np.asarray(image, np.float32), posinf=0).clip(0)
                return shades / max(shades.max(), 1e-9)
            return np.asarray(image.convert("L"), np.float32) / 255
    except Image.DecompressionBombError:
        message = f"the image {path} has over 50 million pixels, or a side of over {MOST_SIDE:,}"
        raise BadInput(message, hint="save it at a smaller size") from None
    except UnidentifiedImageError:
        raise BadInput(f"{path} is not an image", hint="save it as PNG, JPEG or PGM") from None
    except (OSError, ValueError, SyntaxError, EOFError, TypeError) as error:
        if why := getattr(error, "strerror", None):
            raise BadInput(f"cannot read the image {path}: {why}") from None
        message = f"the image {path} is cut off or damaged"
        raise BadInput(message, hint="save or copy it again") from None


def read_pair(
    paths: Sequence[Path],
    calibration: Calibration,
    mount: Sequence[float],
    *,
    is_rectified: bool = False,
    most_width: int = MOST_SIDE,
) -> StereoPair:
    """Return the left and the right image, rectified unless they are, and at most so wide.

    `mount` is the left camera's x, y, z, yaw, pitch and roll on the robot.
    """
    images = [read_image(path) for path in paths]
    (height, width), other = images[0].shape, images[1].shape
    if other != (height, width):
        sizes = f"{width} by {height} pixels, but {paths[1]} has {other[1]} by {other[0]}"
        raise BadInput(f"the image {paths[0]} has {sizes}", hint="a pair has one size")
    _require_size(calibration, width, height)
    (r1, p1), (r2, p2) = calibration.rectified or _rectification(calibration, width, height)
    baseline, axes = float(np.linalg.norm(calibration.translation)), camera_axes(mount[3:]) @ r1.T
    camera = StereoCamera(
        width, height, p1[:, :3], baseline, p2[0, 2] - p1[0, 2], axes, np.array(mount[:3], float)
    )
    if width > most_width:
        camera = camera.resized(most_width, max(round(height * most_width / width), LEAST_SIDE))
    shades, masks, size = [], [], (camera.width, camera.height)
    for image, lens, r, p in zip(images, calibration.lenses, (r1, r2), (p1, p2), strict=True):
        mask = np.ones(image.shape, np.uint8)
        is_plain = not (lens.is_fisheye or lens.distortion.any()) and np.allclose(r, np.eye(3))
        if not (is_rectified or (is_plain and np.allclose(lens.matrix, p[:, :3]))):
            maps = (cv2.fisheye if lens.is_fisheye else cv2).initUndistortRectifyMap(
                lens.matrix, lens.distortion, r, p[:, :3], (width, height), cv2.CV_32FC1
            )
            image = cv2.remap(image, *maps, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
            mask = cv2.remap(mask, *maps, cv2.INTER_NEAREST)
        shades.append(cv2.resize(image, size, interpolation=cv2.INTER_AREA))
        masks.append(cv2.resize(mask, size, interpolation=cv2.INTER_NEAREST) > 0)
    return StereoPair(camera, shades[0], shades[1], (masks[0], masks[1]))


def _require_size(calibration: Calibration, width: int, height: int) -> None:
    """A file without a size still shows it roughly, by its principal points."""
    if (size := calibration.size) and size != (width, height):
        fault = f"is for images of {size[0]:g} by {size[1]:g} pixels"
    elif size or all(
        0.3 < lens.matrix[0, 2] / width < 0.7 and 0.3 < lens.matrix[1, 2] / height < 0.7
        for lens in calibration.lenses
    ):
        return
    else:
        x, y = calibration.lenses[0].matrix[:2, 2]
        fault = f"has its centre near pixel ({x:.0f}, {y:.0f})"
    message = f"the calibration {fault}, but the images have {width} by {height}"
    hint = "calibrate at the size that you use" + ", or add image_width and image_height" * (
        not size
    )
    raise calibration.at_size._replace(message=message, hint=hint).error()


def _rectification(calibration: Calibration, width: int, height: int) -> list[tuple[Floats, ...]]:
    """Each camera's rotation and projection, as `stereoRectify` gives them by default."""
    left, right = calibration.lenses
    given = left.matrix, left.distortion, right.matrix, right.distortion, (width, height)
    between = calibration.rotation, calibration.translation.reshape(3, 1)
    try:
        if left.is_fisheye:
            r1, r2, p1, p2, _ = cv2.fisheye.stereoRectify(*given, *between, _SAME_CENTRE)
        else:
            r1, r2, p1, p2, *_ = cv2.stereoRectify(*given, *between, flags=_SAME_CENTRE)
        if np.abs(p2).max() < 1e9 and p2[0, 0] >= 1 and p2[0, 3] < 0:
            return [(np.asarray(r1), np.asarray(p1)), (np.asarray(r2), np.asarray(p2))]
    except cv2.error:
        pass
    message = "no rectification fits this calibration"
    raise calibration.at_baseline._replace(message=message, hint="calibrate again").error()
