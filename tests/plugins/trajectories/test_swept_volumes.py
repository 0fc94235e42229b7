"""The search for where two swept volumes meet, against all pairs of samples of moving balls."""

import numpy as np

from pddlx.plugins.bullet.models.solids import Geometry, Solid
from pddlx.plugins.bullet.trajectories.swept_volumes import (
    FINEST,
    SweptVolume,
    by_kernel,
    find_meeting,
    find_meeting_in_time,
)

BALL, SAMPLES, MARGIN = Geometry([Solid("sphere", (0.03,), np.eye(4))]), 300, 0.01


def curve(rng):
    """A ball on a parabola, and its centres."""
    parts = np.linspace(0, 1, SAMPLES)[:, None]
    a, b, c = rng.uniform(0, 0.3, (3, 3))
    centers = (1 - parts) ** 2 * a + 2 * parts * (1 - parts) * b + parts**2 * c
    frames = np.tile(np.eye(4), (SAMPLES, 1, 1, 1))
    frames[:, 0, :3, 3] = centers
    return SweptVolume([BALL], frames, lambda _: []), centers


def test_it_misses_no_meeting_and_invents_none():
    rng, met = np.random.default_rng(0), 0
    for _ in range(80):
        (one, a), (other, b) = curve(rng), curve(rng)
        gaps = np.linalg.norm(a[:, None] - b, axis=-1) - 0.06
        leads = np.subtract.outer(np.arange(SAMPLES), np.arange(SAMPLES))
        found = find_meeting(one, other, MARGIN, by_kernel, lambda i, j: i - j)
        lead = found.last - found.first if found else -SAMPLES
        surely, perhaps = (leads[gaps < MARGIN + m].max(initial=-SAMPLES) for m in (0, 2 * FINEST))
        assert surely <= lead <= perhaps
        met += bool(found)
        shift = int(rng.integers(-100, 100))
        least = np.diagonal(gaps, -shift).min()
        touches = find_meeting_in_time(one, other, shift, by_kernel) is not None
        assert touches == (least < 0) or 0 <= least < FINEST
    assert 20 < met < 70
