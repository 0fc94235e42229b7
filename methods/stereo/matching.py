"""Tests single depths: how unlike do the two images look where a point would be?

The paper compares the images as they are. The floor is slanted, so here it is compared with the
right image as the floor would warp it. That tells a low obstacle from the floor more sharply.
"""

from __future__ import annotations

import cv2
import numpy as np
from numpy.typing import NDArray

from .descriptors import BORDER, WINDOW, Descriptors, Floats, Integers
from .geometry import StereoPair

_STEPS_A_PIXEL = 4
_OFFSETS = np.arange(WINDOW) - WINDOW // 2
_BEHIND, _CLEARLY_LESS, _FAR_LESS = (0.5, 1, 2, 3), 0.95, 0.7
_AGREE = 0.6
"""Shades agree if they differ by less than this share of what a shift by one pixel does."""
_BLANK = 0.1
"""Each value of the descriptor of a surface without texture."""
_UNEXPLAINED = 0.4
"""Floor must differ by less than this share of how far both windows are from blank. Noise alone
gives about 0.7, so that a blank wall does not pass for floor."""


class Matcher:
    """The costs of points, each computed once for a pixel and a disparity.

    A cost is the mean distance between the descriptors of two windows, from 0 to 2. It is NaN for
    a point out of either camera's view. `comparisons` counts those that have been computed.
    """

    def __init__(self, pair: StereoPair) -> None:
        self.camera, self._pair = pair.camera, pair
        size = self.camera.height, self.camera.width
        self._left = Descriptors(lambda rows, columns: pair.left[rows, columns], *size)
        self._right = Descriptors(lambda rows, columns: pair.right[rows, columns], *size)
        self._warped = Descriptors(self._right_on_floor, *size)
        self._floor_costs = np.full(size[0] * size[1], np.nan, np.float32)
        self._costs: dict[int, float] = {}
        self._shows = np.zeros((2, *size), bool)
        self._shows[:, BORDER:-BORDER, BORDER : -BORDER - 1] = True
        for shows, mask in zip(self._shows, pair.masks or (), strict=False):
            shows &= cv2.erode(mask.view(np.uint8), np.ones((2 * BORDER + 1,) * 2, np.uint8)) > 0
        self.comparisons = 0

    @property
    def descriptors(self) -> int:
        """How many descriptors have been computed."""
        return self._left.computed + self._right.computed + self._warped.computed

    def sees(self, points: Floats) -> NDArray[np.bool_]:
        """Return whether each point is in both images, and far enough from their edges."""
        return self._pixels(points)[3]

    def floor_costs(self, points: Floats) -> Floats:
        """Return the costs of points on the floor. Where it is blank, they are infinite."""
        rows, columns, _, seen = self._pixels(points)
        keys = (rows * self.camera.width + columns)[seen]
        if len(new := np.unique(keys[np.isnan(self._floor_costs[keys])])):
            pixels = np.divmod(new, self.camera.width)
            left, right = self._left.windows(*pixels), self._warped.windows(*pixels)
            costs, texture = _distances(left, right), _distances(left, _BLANK)
            is_blank = costs + 1e-4 > _UNEXPLAINED * (texture + _distances(right, _BLANK))
            self._floor_costs[new] = np.where(is_blank, np.inf, costs)
            self.comparisons += len(new)
        return _spread(self._floor_costs[keys], seen)

    def costs(self, points: Floats) -> Floats:
        """Return the costs of points on a surface that faces the camera."""
        rows, columns, shifted, seen = self._pixels(points)
        width, known = self.camera.width, self._costs
        steps = np.rint(shifted * _STEPS_A_PIXEL).astype(np.intp)
        keys = ((rows * width + columns) * width * _STEPS_A_PIXEL + steps)[seen].tolist()
        if new := list(set(keys).difference(known)):
            pixels, steps = np.divmod(np.array(new), width * _STEPS_A_PIXEL)
            (rows, columns), first = np.divmod(pixels, width), steps // _STEPS_A_PIXEL
            share = (steps / _STEPS_A_PIXEL - first).astype(np.float32)[:, None, None]
            both = self._right.windows(np.tile(rows, 2), np.concatenate((first, first + 1)))
            right = both[: len(new)] * (1 - share) + both[len(new) :] * share
            costs = _distances(self._left.windows(rows, columns), right)
            self.comparisons += len(new)
            known.update(zip(new, costs.tolist(), strict=True))
        return _spread(np.array([known[key] for key in keys]), seen)

    def shades_fit_floor(self, points: Floats) -> NDArray[np.bool_]:
        """Return whether the shades of one window agree closely, at each point of the floor.

        This confirms floor that is so near an obstacle that its descriptors take in the edge.
        """
        rows, columns, _, _ = self._pixels(points)
        pixels, back = np.unique(rows * self.camera.width + columns, return_inverse=True)
        rows, columns = np.divmod(pixels[:, None, None], self.camera.width)
        rows, left, (a, b, c) = rows + _OFFSETS[:, None], columns + _OFFSETS, self.camera.floor
        costs = self._shade_costs(rows, left, (1 - a) * left - b * rows - c)
        steps = self._pair.left[rows, left] - self._pair.left[rows, left + 1]
        return (costs < _AGREE * steps.std(axis=(1, 2)))[back]

    def sees_past(self, points: Floats, *, aside: int = 0) -> NDArray[np.bool_]:
        """Return whether a camera sees the floor, or something just behind, through each point.

        A descriptor is so wide that it also matches beside an obstacle. So this compares the shades
        of one window alone. Each depth that is tried counts as a comparison.

        With `aside`, the window lies so many pixels to the right, and the evidence must be
        stronger. That settles a point whose own window has the edge of something behind it.
        """
        rows, columns, shifted, _ = self._pixels(points)
        rows = rows[:, None, None] + _OFFSETS[:, None]
        left, right = (each[:, None, None] + _OFFSETS + aside for each in (columns, shifted))
        a, b, c = self.camera.floor
        limit = (_FAR_LESS if aside else _CLEARLY_LESS) * self._shade_costs(rows, left, right)
        is_open = np.ones(len(points), bool)
        for one, other in (
            (left, (1 - a) * left - b * rows - c),
            ((right + b * rows + c) / (1 - a), right),
            *((left, right + pixels) for pixels in _BEHIND),
        ):
            costs = self._shade_costs(rows[is_open], one[is_open], other[is_open])
            is_open[is_open] = costs >= limit[is_open]
        return ~is_open

    def _shade_costs(self, rows: Integers, left: Floats, right: Floats) -> Floats:
        """The spread of the windows' difference, which a brighter image does not change."""
        self.comparisons += len(rows)
        difference = _shades(self._pair.left, rows, left) - _shades(self._pair.right, rows, right)
        return difference.std(axis=(1, 2))

    def _pixels(self, points: Floats) -> tuple[Integers, Integers, Floats, NDArray[np.bool_]]:
        """The nearest row and left column, the right column, and whether both are in view."""
        u, v, disparities = self.camera.project(points)
        last_row, last_column = self.camera.height - 1, self.camera.width - 1
        rows = np.rint(np.minimum(np.maximum(v, 0), last_row)).astype(np.intp)
        columns = np.rint(np.minimum(np.maximum(u, 0), last_column)).astype(np.intp)
        shifted = np.minimum(np.maximum(columns - disparities, 0), last_column)
        seen = self._shows[0, rows, columns] & self._shows[1, rows, np.rint(shifted).astype(int)]
        return rows, columns, shifted, seen & (shifted >= BORDER)

    def _right_on_floor(self, rows: slice, columns: slice) -> Floats:
        """What the left camera would see if all that the right one sees lay on the floor."""
        (a, b, c), x, y = self.camera.floor, columns.start, rows.start
        to_right = np.array([[1 - a, -b, (1 - a) * x - b * y - c], [0, 1, 0]])
        size, band = (columns.stop - x, rows.stop - y), self._pair.right[rows]
        flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
        return np.asarray(cv2.warpAffine(band, to_right, size, None, flags, cv2.BORDER_REPLICATE))


def _distances(one: Floats, other: Floats | float) -> Floats:
    return np.abs(one - other).sum(axis=(1, 2)) / WINDOW**2


def _shades(image: Floats, rows: Integers, columns: Floats) -> Floats:
    columns = np.minimum(np.maximum(columns, 0), image.shape[1] - 1.001)
    first = columns.astype(np.intp)
    low = image[rows, first]
    return low + (image[rows, first + 1] - low) * (columns - first)


def _spread(costs: Floats, seen: NDArray[np.bool_]) -> Floats:
    spread = np.full(seen.shape, np.nan)
    spread[seen] = costs
    return spread
