"""Writes a recorded plan as one HTML page, which holds its scripts and data."""

from __future__ import annotations

import html
import json
import re
from base64 import b64encode
from functools import cache
from pathlib import Path
from typing import Any

from ..plugins.shapes import Film, Shape
from .recording import PlanRecording


def page(recording: PlanRecording) -> str:
    """Return the text of an HTML page that steps through a recorded plan, and works offline."""
    data: dict[str, Any] = {
        "failed": recording.verdict.step,
        "valid": recording.verdict.valid,
        "sections": [
            {key: getattr(section, key) for key in ("title", "added", "deleted", "written")}
            for section in recording.sections
        ],
    }
    if recording.film:
        data["scene"] = _scene(recording, recording.film)
    folder = Path(__file__).parent
    parts = {
        "NAME": html.escape(recording.name),
        "SUMMARY": html.escape(recording.summary),
        "TIMELINE": recording.timeline.svg() if recording.timeline else "",
        "STAGE": (folder / "stage.js").read_text(encoding="utf-8"),
        "DATA": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        "SCRIPT": "".join(
            (folder / name).read_text(encoding="utf-8") for name in ("timeline.js", "page.js")
        ),
    }
    template = (folder / "page.html").read_text(encoding="utf-8")
    return re.sub(r"@@([A-Z]+)", lambda match: parts[match[1]], template)


def _scene(recording: PlanRecording, film: Film) -> dict[str, Any]:
    """A frame lists placements by number, so what stands still is stored once."""
    from .meshes import SceneMeshes

    scene, placements = SceneMeshes(recording), dict[tuple[float, ...], int]()

    @cache
    def placement(shape: Shape) -> int:
        numbers = (*shape.color, *shape.position, *shape.rotation)
        row = (scene.mesh_of(shape), *[round(float(number), 4) for number in numbers])
        return placements.setdefault(row, len(placements))

    frames = [list(map(placement, frame)) for frame in film.frames]
    return {
        "meshes": [
            [_encoded(points.astype("<f4").tobytes()), _encoded(faces.astype("<u4").tobytes())]
            for points, faces in scene.meshes
        ],
        "placements": list(placements),
        "frames": frames,
        "times": [round(time, 4) for time in film.times],
        "spans": [[round(time, 4) for time in span] for span in film.spans],
        "timed": recording.is_timed,
        "middle": scene.middle.tolist(),
        "radius": scene.radius,
        "view": scene.view.tolist(),
    }


def _encoded(data: bytes) -> str:
    return b64encode(data).decode()
