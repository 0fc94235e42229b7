"""Gathers what `plan map fix` writes, prints and warns of."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..maps.ros_files import map_files
from .correcting import CorrectedGraph, correct
from .corrections import Correction
from .graph import PoseGraph
from .mapping import ScanMap, build_map
from .page import drawing_page
from .pictures import extent_of, picture
from .poses import Floats, wrapped
from .scene import first_with_room, scene_files

_UNMET_METRES, _UNMET_DEGREES = 0.1, 2


@dataclass(frozen=True, eq=False)
class FixedMap:
    """A graph's corrections, with its poses and its maps before and after them."""

    graph: PoseGraph
    corrections: Sequence[Correction]
    poses: CorrectedGraph
    before: ScanMap
    after: ScanMap

    @cached_property
    def _docks(self) -> list[Floats | None]:
        positions = self.poses.after[:, :2]
        return [first_with_room(self.after.grid, each) for each in (positions, positions[::-1])]

    def files(self, graph_name: str, corrections_name: str) -> dict[str, str | bytes]:
        """Return the contents of the files by name. The page is told the inputs' names."""
        before, after, relations = self.poses.before, self.poses.after, self.poses.relations
        extent = extent_of([self.before, self.after])
        start, end = (after[0, :2] if each is None else each for each in self._docks)
        rows = zip(
            self.graph.ids, after[:, :2].tolist(), wrapped(after[:, 2]).tolist(), strict=True
        )
        table = "".join(f"{number},{x:.6f},{y:.6f},{yaw:.6f}\n" for number, (x, y), yaw in rows)
        return {
            **map_files(self.after.grid, "map"),
            **scene_files(self.after.grid, start, end),
            "poses.csv": "id,x,y,yaw\n" + table,
            "before.png": picture(self.before, before, relations, extent, "Before"),
            "after.png": picture(self.after, after, relations, extent, "After"),
            "draw.html": drawing_page(
                self.graph, after, self.corrections, graph_name, corrections_name
            ),
        }

    @cached_property
    def _reports(self) -> list[dict[str, Any]]:
        return [
            {
                "mode": relation.mode,
                "poses": [s.poses[[0, -1]].tolist() for s in (relation.earlier, relation.later)],
                "before": _size(error),
                "after": _size(relation.error_at(self.poses.after)),
            }
            for relation, error in zip(self.poses.relations, self.poses.errors, strict=True)
        ]

    def summary(self) -> dict[str, Any]:
        """Return the result's fields for JSON."""
        areas = {"before": self.before.inconsistency, "after": self.after.inconsistency}
        return {
            "poses": len(self.graph.poses),
            "corrections": self._reports,
            "inconsistency": {key: round(area, 4) for key, area in areas.items()},
        }

    def lines(self) -> Iterator[str]:
        """Yield the result as text."""
        yield f"{len(self.graph.poses):,} poses, {len(self.graph.points):,} points"
        if (moved := np.hypot(*(self.poses.before - self.graph.poses)[:, :2].T).max()) >= 0.01:
            yield f"the graph's own edges moved its poses by up to {moved:.2f} m"
        for number, each in enumerate(self._reports, 1):
            poses = " and ".join(f"{first}-{last}" for first, last in each["poses"])
            before, after = (_words(each["mode"], each[key]) for key in ("before", "after"))
            yield f"{number}. {each['mode']}, poses {poses}: off by {before}, now {after}"
        now = f", now {self.after.inconsistency:.2f}" if self.corrections else ""
        yield f"inconsistency: {self.before.inconsistency:.2f} square metres{now}"

    def warnings(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Yield each warning, with the keywords of `Invocation.warn`."""
        for correction, report in zip(self.corrections, self._reports, strict=True):
            left = report["after"]
            if left["metres"] > _UNMET_METRES or left["degrees"] > _UNMET_DEGREES:
                hint = "it contradicts another, the graph's edges, or a scan that has both walls"
                message = f"this correction is still off by {_words(correction.mode, left)}"
                yield message, correction.place._replace(hint=hint).keywords
        if self.after.inconsistency > 1.1 * self.before.inconsistency + 0.1:
            hint = "compare before.png with after.png: a mode may be wrong, or more strokes needed"
            yield "the scans disagree more than they did before the corrections", {"hint": hint}
        if not self.poses.has_converged:
            yield "the optimiser stopped before it converged", {}
        if self._docks[0] is None:
            hint = "change its position in scene.yaml"
            yield "the scene's robot has no room at any pose of the drive", {"hint": hint}


def fix_map(
    graph: PoseGraph, corrections: Sequence[Correction], resolution: float, clear_range: float = 0
) -> FixedMap:
    """Correct a graph that has points, and build its maps as `build_map` does."""
    poses = correct(graph, corrections)
    before = build_map(graph, poses.before, resolution, clear_range)
    after = build_map(graph, poses.after, resolution, clear_range) if corrections else before
    return FixedMap(graph, corrections, poses, before, after)


def _size(error: Floats) -> dict[str, float]:
    metres, degrees = math.hypot(error[0], error[1]), abs(math.degrees(error[2]))
    return {"metres": round(metres, 4), "degrees": round(degrees, 3)}


def _words(mode: str, size: dict[str, float]) -> str:
    distance = f"{size['metres']:.2f} m and " if mode in ("colocated", "collinear") else ""
    return f"{distance}{size['degrees']:.1f} degrees"
