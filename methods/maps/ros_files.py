"""Reads and writes maps in the files of ROS's `map_server`: a YAML description and an image."""

from __future__ import annotations

import io
import json
import os
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError

from ...plugins import BadInput, YamlEntry, nearest, read_yaml
from .occupancy import FREE, MOST_CELLS, OCCUPIED, UNKNOWN, OccupancyMap

_NEEDED = ("image", "resolution", "origin", "occupied_thresh", "free_thresh", "negate")
_MODES = ("trinary", "scale", "raw")
_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "GIF", "TIFF")
_IMAGE_SUFFIXES = (".pgm", ".png", ".bmp", ".jpg", ".jpeg", ".gif", ".tif", ".tiff")
FARTHEST = 1e8
"""The largest coordinate in metres. Those of outdoor maps, in UTM, run to millions."""
_MOST_BYTES = 256 * 2**20
_SAVED_UNKNOWN, _SAVED_FREE = 205, 254

Pixels = NDArray[np.uint8]


def read_map(path: str | os.PathLike[str]) -> OccupancyMap:
    """Read the map that a YAML file describes, with the cells that Nav2's `map_server` gives.

    Raises `BadInput` with the line at fault, also for an image that is missing or damaged.
    """
    if Path(path).suffix.lower() in _IMAGE_SUFFIXES:
        hint = "name the map's YAML file, which gives the image its resolution and origin"
        raise BadInput(f"{path} is an image, and not the description of a map", hint=hint)
    keys = read_yaml(Path(path), "the map").mapping(None, _NEEDED)
    resolution = keys["resolution"].number(positive=True)
    x, y, yaw = keys["origin"].numbers(3, under=FARTHEST)
    mode = keys["mode"].text().lower() if "mode" in keys else "trinary"
    if mode not in _MODES:
        raise keys["mode"].error(f"unknown mode '{mode}'", nearest(mode, _MODES))
    negate = keys["negate"]
    is_negated = negate.number() != 0 if negate.text()[:1].isdigit() else negate.flag()
    free, occupied = keys["free_thresh"].number(), keys["occupied_thresh"].number()
    if free > occupied and mode != "raw":
        hint = "the usual values are 0.196 and 0.65"
        raise keys["free_thresh"].error("free_thresh is above occupied_thresh", hint)
    grey, alpha = _read_image(keys["image"])
    if mode == "raw":
        cells = np.where(grey <= OCCUPIED, grey.view(np.int8), np.int8(UNKNOWN))
    else:
        cells = _values_by_shade(mode, is_negated, free, occupied)[grey]
        if alpha is not None:
            cells[alpha < 255] = UNKNOWN
    return OccupancyMap(np.ascontiguousarray(cells[::-1]), resolution, (x, y, yaw))


def image_of(path: str | os.PathLike[str]) -> Path:
    """Return the image file that a map's YAML file names."""
    return (
        Path(path).parent / read_yaml(Path(path), "the map").mapping(None, _NEEDED)["image"].text()
    )


def _values_by_shade(mode: str, is_negated: bool, free: float, occupied: float) -> NDArray[np.int8]:
    """The value of each of the 256 shades. Single precision decides ties as `map_server` does."""
    shades, low, high = (
        np.arange(256, dtype=np.float32) / 255,
        np.float32(free),
        np.float32(occupied),
    )
    chance = shades if is_negated else 1 - shades
    between = np.full(256, UNKNOWN)
    if mode == "scale" and low < high:
        between = np.floor((chance - low) / (high - low) * 100 + 0.5)
    return np.select([chance <= low, chance >= high], [FREE, OCCUPIED], between).astype(np.int8)


def _read_image(entry: YamlEntry) -> tuple[Pixels, Pixels | None]:
    """The shades of the image that an entry names, and its opacity if it has any."""
    if not entry.text():
        raise entry.error("the map names no image", "write image: map.pgm")
    file = entry.file.parent / entry.text()
    try:
        if not file.is_file():
            hint = "the path is taken beside the map's YAML file"
            raise entry.error(f"cannot read the image {file}: there is no such file", hint)
        if file.stat().st_size > _MOST_BYTES:
            raise entry.error(
                f"the image {file} is over 256 MiB", "save the map at a coarser resolution"
            )
        with warnings.catch_warnings(action="ignore"), Image.open(file, formats=_FORMATS) as image:
            if image.width * image.height > MOST_CELLS:
                raise Image.DecompressionBombError
            return _shades(image)
    except Image.DecompressionBombError:
        message = f"the image {file} has over {MOST_CELLS // 10**6} million cells"
        raise entry.error(message, "crop the map, or save it at a coarser resolution") from None
    except UnidentifiedImageError:
        raise entry.error(f"{file} is not an image", "save it as PGM or PNG") from None
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        if why := getattr(error, "strerror", None):
            raise entry.error(f"cannot read the image {file}: {why}") from None
        raise entry.error(
            f"the image {file} is cut off or damaged", "save or copy it again"
        ) from None


def _shades(image: Image.Image) -> tuple[Pixels, Pixels | None]:
    if image.mode.startswith("I"):
        # Pillow would clip 16-bit shades, where map_server scales them and rounds down.
        return (np.clip(np.asarray(image), 0, 65535) // 257).astype(np.uint8), None
    if not image.has_transparency_data:
        return np.asarray(image.convert("L")), None
    both = np.asarray(image.convert("RGBA").convert("LA"))
    return np.ascontiguousarray(both[..., 0]), both[..., 1]


def map_files(grid: OccupancyMap, stem: str) -> dict[str, bytes]:
    """Return the contents of `STEM.yaml` and `STEM.pgm`, from which the same map is read again.

    A map with only free, occupied and unknown cells gets the shades that `map_saver` writes.
    """
    cells = grid.cells[::-1]
    is_trinary = not ((cells > FREE) & (cells < OCCUPIED)).any()
    shades = cells.view(np.uint8)
    if is_trinary:
        shades = np.full(cells.shape, _SAVED_UNKNOWN, np.uint8)
        shades[cells == FREE], shades[cells == OCCUPIED] = _SAVED_FREE, 0
    Image.fromarray(np.ascontiguousarray(shades)).save(image := io.BytesIO(), "PPM")
    origin = ", ".join(
        np.format_float_positional(each, trim="0") for each in map(float, grid.origin)
    )
    lines = (
        f"image: {json.dumps(f'{stem}.pgm', ensure_ascii=False)}",
        f"mode: {'trinary' if is_trinary else 'raw'}",
        f"resolution: {np.format_float_positional(float(grid.resolution), trim='0')}",
        f"origin: [{origin}]",
        "negate: 0",
        "occupied_thresh: 0.65",
        "free_thresh: 0.196",
    )
    return {f"{stem}.yaml": "\n".join((*lines, "")).encode(), f"{stem}.pgm": image.getvalue()}
