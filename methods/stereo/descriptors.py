"""DAISY descriptors (Tola, Lepetit and Fua, 2010), computed in the tiles where they are asked for.

They are scikit-image's, with radius 7, 3 rings, 3 histograms a ring and 1 orientation.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[Any]
Integers = NDArray[np.intp]
Patches = Callable[[slice, slice], Floats]
"""Gives the shades, from 0 to 1, of some rows and columns of an image."""

RADIUS, WINDOW = 7, 5
BORDER = RADIUS + WINDOW // 2
"""A window this near the image's edge would reach past it."""

_TILE = 32
_SIGMAS = [RADIUS * ring / 6 for ring in (1, 2, 3)]
_REACHES = [int(4 * sigma + 0.5) for sigma in _SIGMAS]
_HALO = RADIUS + _REACHES[-1] + 1
_SAMPLES = [(0, 0, 0)] + [
    (ring, round(radius * math.sin(angle)), round(radius * math.cos(angle)))
    for ring, radius in enumerate((RADIUS / 3, RADIUS * 2 / 3, RADIUS))
    for angle in (0, math.tau / 3, math.tau * 2 / 3)
]
"""The smoothed layer, row and column of each value, from the descriptor's centre."""
_WINDOW_ROWS = np.arange(WINDOW) - WINDOW // 2


class Descriptors:
    """The descriptors of one image. `computed` counts the pixels that have one so far."""

    def __init__(self, patches: Patches, height: int, width: int) -> None:
        self._patches, self._height, self._width = patches, height, width
        # The system gives memory to a page only when it is first written.
        self._values = np.zeros((height, width, len(_SAMPLES)), np.float32)
        self._runs = sliding_window_view(self._values.reshape(height, -1), 10 * WINDOW, axis=1)
        self._has_tile = np.zeros((height // _TILE + 1, width // _TILE + 1), bool)
        self.computed = 0

    def windows(self, rows: Integers, columns: Integers) -> Floats:
        """Return the 5 by 5 descriptors around each pixel, with shape (pixels, 5, 50).

        The pixels must be at least `BORDER` from the edges.
        """
        half = WINDOW // 2
        ys = np.stack((rows - half, rows + half))[:, None] // _TILE
        xs = np.stack((columns - half, columns + half))[None] // _TILE
        if not (known := self._has_tile[ys, xs]).all():
            missing = (np.broadcast_to(each, known.shape)[~known].tolist() for each in (ys, xs))
            for y, x in set(zip(*missing, strict=True)):
                self._compute(y, x)
        return self._runs[rows[:, None] + _WINDOW_ROWS, 10 * (columns[:, None] - half)]

    def _compute(self, tile_row: int, tile_column: int) -> None:
        top, left = max(tile_row * _TILE, RADIUS), max(tile_column * _TILE, RADIUS)
        bottom = min((tile_row + 1) * _TILE, self._height - RADIUS)
        right = min((tile_column + 1) * _TILE, self._width - RADIUS)
        y0, x0 = max(top - _HALO, 0), max(left - _HALO, 0)
        rows = slice(y0, min(bottom + _HALO, self._height))
        layers = _layers(self._patches(rows, slice(x0, min(right + _HALO, self._width))))
        values = np.stack(
            [
                layers[layer][top - y0 + dy : bottom - y0 + dy, left - x0 + dx : right - x0 + dx]
                for layer, dy, dx in _SAMPLES
            ]
        )
        values += 1e-10
        sums = values.sum(axis=0)
        self._values[top:bottom, left:right] = (values / sums).transpose(1, 2, 0)
        self._has_tile[tile_row, tile_column] = True
        self.computed += sums.size


def _layers(patch: Floats) -> list[Floats]:
    """The gradient's weight in the one orientation bin, smoothed for each ring."""
    dx, dy = np.zeros_like(patch), np.zeros_like(patch)
    dx[:, :-1], dy[:-1] = patch[:, 1:] - patch[:, :-1], patch[1:] - patch[:-1]
    size = np.sqrt(dx * dx + dy * dy)
    weight = size * np.exp(dx / (size + 1e-20) * (-1 / math.pi))
    return [
        np.asarray(cv2.GaussianBlur(weight, (2 * n + 1,) * 2, s, borderType=cv2.BORDER_REFLECT))
        for s, n in zip(_SIGMAS, _REACHES, strict=True)
    ]
