"""Writes the page on which a person draws strokes and saves them as a file of corrections."""

from __future__ import annotations

import base64
import json
import math
from collections.abc import Sequence
from importlib.resources import files

import numpy as np

from .corrections import FORMAT, POINTING_ERROR, Correction
from .graph import PoseGraph
from .poses import Floats
from .snapping import LEAST_POINTS

_MOST_POINTS = 600_000


def drawing_page(
    graph: PoseGraph, poses: Floats, corrections: Sequence[Correction], title: str, file_name: str
) -> str:
    """Return a page that needs no other file, with the points as they lie at `poses`.

    It saves the `corrections` that led there, and the new ones as a further round, as `file_name`.
    Of a large graph it has every second scan, or fewer.
    """
    scanned, ranks = np.unique(graph.owners, return_inverse=True)
    is_shown = ranks % min(math.ceil(len(ranks) / _MOST_POINTS), len(scanned)) == 0
    origin = poses[0, :2].round()
    points = (graph.points_at(poses)[is_shown] - origin).astype("<f4")
    data = {
        "title": title,
        "fileName": file_name,
        "format": FORMAT,
        "isMatched": graph.is_matched,
        "pointingError": POINTING_ERROR,
        "leastPoints": LEAST_POINTS,
        "origin": origin.tolist(),
        "poses": poses[:, :2].round(3).tolist(),
        "starts": np.searchsorted(graph.owners[is_shown], np.arange(len(poses) + 1)).tolist(),
        "points": base64.b64encode(points.tobytes()).decode(),
        "applied": [
            {
                "mode": each.mode,
                "round": each.round,
                "pointingError": each.pointing_error,
                "strokes": [{"from": s.start, "to": s.end, "poses": s.poses} for s in each.strokes],
            }
            for each in corrections
        ],
    }
    folder = files(__package__ or "")
    page = (folder / "draw.html").read_text("utf-8")
    page = page.replace("/*SCRIPT*/", (folder / "draw.js").read_text("utf-8"))
    return page.replace("/*DATA*/", json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"))
