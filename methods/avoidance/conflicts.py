"""Finds where and when samples of the obstacles' motion block a path, and what that risks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..roadmaps.floor import Mask, Numbers, Points
from .vehicle import Course

SAMPLES = 50


class Track(NamedTuple):
    """A moving disc as it was sensed, with the standard deviations of the noise on each axis."""

    name: str
    position: complex
    velocity: complex
    radius: float
    position_noise: float = 0
    velocity_noise: float = 0


class Samples(NamedTuple):
    """Straight motions, with a row for each sample and a column for each track.

    The first row is the tracks themselves. The vehicle's centre must keep `distances` away.
    """

    positions: Points
    velocities: Points
    distances: Numbers

    @staticmethod
    def of(
        tracks: Sequence[Track], noise: Points, at: complex, radius: float, gap: float
    ) -> Samples:
        """Sample with two rows of standard `noise`, for a vehicle of some `radius` at a point."""
        _, positions, velocities, radii, *spreads = map(np.array, zip(*tracks, strict=True))
        positions = positions + noise[0][:, None] * spreads[0]
        velocities = velocities + noise[1][:, None] * spreads[1]
        # Once the gap is lost, it must still be better to draw away than to go nearer.
        distances = np.clip(np.abs(positions - at) - 1e-3, radii + radius, radii + radius + gap)
        return Samples(positions, velocities, distances)


def standard_noise(rng: np.random.Generator) -> Points:
    """Return the noise for `Samples.of`. Its first column is 0."""
    noise = rng.normal(size=(2, SAMPLES)) + 1j * rng.normal(size=(2, SAMPLES))
    noise[:, 0] = 0
    return noise


def covering_times(
    offsets: Points, velocities: Points, distances: Numbers
) -> tuple[Numbers, Numbers]:
    """Return from when and until when moving discs cover points at `offsets` from their centres.

    Both are NaN where a disc never does.
    """
    speeds = np.abs(velocities) + 1e-9
    local = offsets * np.exp(-1j * np.angle(velocities))
    with np.errstate(invalid="ignore"):
        halves = np.sqrt(distances**2 - local.imag**2)
    return (local.real - halves) / speeds, (local.real + halves) / speeds


class Conflicts:
    """The regions of distance and time that samples block on a course, for `horizon` seconds.

    `lingers` says whether some obstacle stays on the course for over half of that time, so that it
    is of little use to wait for it. `middle` is the distance to the middle of the regions.
    """

    def __init__(self, course: Course, samples: Samples, horizon: float) -> None:
        offsets = course.points - samples.positions[..., None]
        velocities, distances = samples.velocities[..., None], samples.distances[..., None]
        opens, closes = covering_times(offsets, velocities, distances)
        blocked = (closes >= 0) & (opens <= horizon)
        owners, self._tracks, self._points = np.nonzero(blocked)
        self._opens, self._closes, self._horizon = opens[blocked], closes[blocked], horizon
        self._starts = np.flatnonzero(np.diff(owners, prepend=-1))
        first = np.where(closes[0] >= 0, opens[0].clip(0), np.inf).min(axis=1)
        last = np.where(closes[0] >= 0, closes[0], 0).max(axis=1)
        lingering = (last - first > horizon / 2) & np.isfinite(first)
        self.lingers = bool((lingering & (first < horizon)).any())
        self._lingering = opens[0, lingering, :-1], closes[0, lingering, :-1]
        along = course.along[self._points] if len(owners) else np.zeros(1)
        self.middle = float(along.min() + along.max()) / 2

    def _meetings(self, times: Numbers) -> Numbers:
        """When each profile meets each blocked point of each sample, or infinity."""
        between = (times[:, 1:] + times[:, :-1]) / 2
        arrivals = np.hstack([times[:, :1], between])[:, self._points]
        departures = np.hstack([between, np.full((len(times), 1), np.inf)])[:, self._points]
        meetings = np.maximum(arrivals, self._opens)
        ends = np.minimum(departures, np.minimum(self._closes, self._horizon))
        return np.where(meetings <= ends, meetings, np.inf)

    def risks(self, times: Numbers) -> tuple[Numbers, Numbers]:
        """Return the share of the samples that each row of arrival times hits, and their urgency.

        The urgency is that share again, with each hit counting less the later it comes.
        """
        if not len(self._starts):
            return np.zeros(len(times)), np.zeros(len(times))
        first = np.minimum.reduceat(self._meetings(times), self._starts, axis=1)
        weights = np.exp(-first / self._horizon)
        return np.isfinite(first).sum(axis=1) / SAMPLES, weights.sum(axis=1) / SAMPLES

    def are_put_off(self, times: Numbers) -> Mask:
        """Return whether each row of arrival times meets a lingering obstacle, however late."""
        opens, closes = self._lingering
        met = (times[:, None, 1:] >= opens) & (times[:, None, :-1] <= closes)
        return np.asarray(met.any(axis=(1, 2)))

    def first_hit(self, times: Numbers) -> tuple[int, int]:
        """Return the track that one row of arrival times hits most, and its typical first point."""
        hits = np.isfinite(self._meetings(times[None])[0])
        track = int(np.bincount(self._tracks[hits]).argmax())
        return track, int(np.quantile(self._points[hits & (self._tracks == track)], 0.25))
