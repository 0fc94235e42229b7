"""A story as one HTML page, which holds its scripts and data."""

from __future__ import annotations

import html
import json
import re
from pathlib import Path
from typing import Any

from .story import Story


def page(story: Story) -> str:
    data: dict[str, Any] = {
        "failed": story.verdict.step,
        "valid": story.verdict.valid,
        "chapters": [
            {key: getattr(chapter, key) for key in ("title", "added", "deleted", "written")}
            for chapter in story.chapters
        ],
    }
    library = ""
    if any(chapter.frames for chapter in story.chapters):
        from plotly.offline import get_plotlyjs

        library, data["scene"] = get_plotlyjs(), _scene(story)
    folder = Path(__file__).parent
    parts = {
        "NAME": html.escape(story.name),
        "SUMMARY": html.escape(story.summary),
        "TIMELINE": story.timeline.svg() if story.timeline else "",
        "LIBRARY": library,
        "DATA": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        "SCRIPT": (folder / "page.js").read_text(encoding="utf-8"),
    }
    template = (folder / "page.html").read_text(encoding="utf-8")
    return re.sub(r"@@([A-Z]+)", lambda match: parts[match[1]], template)


def _scene(story: Story) -> dict[str, Any]:
    """A frame lists placements by number, so what stands still is stored once."""
    from .stage import VIEW, Stage, rotation

    stage, placements = Stage(story), dict[tuple[float, ...], int]()
    films: list[list[list[int]]] = []
    for chapter in story.chapters:
        films.append([])
        for frame in chapter.frames:
            rows = ((stage.mesh_of(s), *s.color, *s.position, *rotation(s).flat) for s in frame)
            rounded = (tuple([round(float(number), 4) for number in row]) for row in rows)
            films[-1].append([placements.setdefault(row, len(placements)) for row in rounded])
    return {
        "meshes": [[points.round(5).tolist(), faces.tolist()] for points, faces in stage.meshes],
        "placements": list(placements),
        "films": films,
        "low": stage.low.tolist(),
        "high": stage.high.tolist(),
        "middle": stage.middle.tolist(),
        "radius": stage.radius,
        "view": VIEW.tolist(),
    }
