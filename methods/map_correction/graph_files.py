"""Reads a pose graph with scans, in whichever format a file has."""

from __future__ import annotations

import re
from pathlib import Path

from ...plugins import BadInput, read_text
from .graph import MOST_POSES, MOST_READINGS, PoseGraph
from .json_files import read_json
from .log_files import read_log


def read_graph(file: Path) -> PoseGraph:
    """Read JSON, a g2o file or a CARMEN log. The content tells which, and not the name.

    Raises `BadInput` or `InputError` with the place of whatever is wrong.
    """
    text = read_text(file)
    graph = (read_json if re.match(r"\s*[{\[]", text) else read_log)(text, file)
    for count, most, what in (
        (len(graph.poses), MOST_POSES, "poses"),
        (sum(len(scan.ranges) for scan in graph.scans), MOST_READINGS, "readings"),
    ):
        if count > most:
            hint = "keep fewer of the scans, or split the drive"
            raise BadInput(f"the graph has over {most:,} {what}", hint=hint, file=file)
    return graph
