"""Correct a drifted map from strokes drawn on it."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from ...plugins import BadInput
from ...seams.commands import Argument, Exit, Invocation, Option, flags, require_writable, to_json

_PAGE = "draw.html"


def _metres(least: float, most: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not least <= value <= most:
            raise ValueError(f"'{text}' is not a number of metres from {least:g} to {most:g}")
        return value

    return parse


class Flags(flags.FormatFlag):
    """The arguments of `plan map fix`."""

    graph: Annotated[str, Argument("GRAPH", "poses with scans: JSON, g2o or a CARMEN log")]
    corrections: Annotated[
        str | None, Argument("[CORRECTIONS]", "the YAML file that draw.html saves")
    ] = None
    output: Annotated[
        str, Option("-o --output DIR", "for the map, the scene, the pictures and draw.html")
    ]
    resolution: Annotated[
        float,
        Option("--resolution METRES", "the side of a cell; default 0.05", parser=_metres(0.005, 1)),
    ] = 0.05
    max_range: Annotated[
        float,
        Option(
            "--max-range METRES",
            "a reading of this or more is no return; default 30",
            parser=_metres(0.1, 1000),
        ),
    ] = 30
    clear_range: Annotated[
        float,
        Option(
            "--clear-range METRES",
            "how far a beam with no return is free; default 0",
            parser=_metres(0, 1000),
        ),
    ] = 0
    match_scans: Annotated[
        bool, Option("--match-scans", "first match each scan to the last ones, for a raw log")
    ] = False


def main(invocation: Invocation) -> Exit:
    """Run `plan map fix`."""
    args = invocation.parse(Flags)
    from .corrections import read_corrections
    from .graph_files import read_graph
    from .results import fix_map

    source, folder = Path(args.graph), Path(args.output)
    if folder.exists() and not folder.is_dir():
        raise BadInput(f"cannot write in {folder}: it is not a folder")
    graph = read_graph(source)
    if not graph.scans:
        hint = "in a g2o file, each VERTEX_SE2 is followed by its ROBOTLASER1"
        raise BadInput("the graph has no scans, so it gives no map", hint=hint, file=source)
    if not len((graph := graph.within(args.max_range)).points):
        hint = "ranges are in metres; see --max-range"
        raise BadInput(f"no scan has a return within {args.max_range:g} m", hint=hint, file=source)
    corrections = (
        read_corrections(Path(args.corrections), args.match_scans) if args.corrections else []
    )
    if args.match_scans:
        from .scan_matching import match_scans

        graph = match_scans(graph)
    result = fix_map(graph, corrections, args.resolution, args.clear_range)
    files = result.files(source.name, Path(args.corrections or "corrections.yaml").name)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(f"cannot make the folder {folder}: {error.strerror}") from None
    for name in files:
        require_writable(str(folder / name), filter(None, [args.graph, args.corrections]))
    if not (folder / _PAGE).exists() and (taken := [n for n in files if (folder / n).exists()]):
        message = f"will not overwrite {folder / taken[0]}: plan map fix did not write it"
        raise BadInput(message, hint="move it away, or choose another folder with -o")
    # The page marks the folder as this command's, so it is written first.
    invocation.write(folder / _PAGE, files.pop(_PAGE))
    for name, content in files.items():
        invocation.write(folder / name, content)
    for message, keywords in result.warnings():
        invocation.warn(message, **keywords)
    if args.format == "json":
        print(to_json(result.summary()).rstrip())
    else:
        print(*result.lines(), f"wrote {folder / 'map.yaml'} and {folder / 'scene.yaml'}", sep="\n")
        print(f"to draw corrections, open {folder / _PAGE}")
    return Exit.YES
