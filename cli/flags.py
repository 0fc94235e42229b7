"""The flags that several commands share."""

from __future__ import annotations

import math
import re
from enum import StrEnum
from typing import Annotated

import typer


class Format(StrEnum):
    TEXT = "text"
    JSON = "json"


def _seconds(text: str) -> float:
    try:
        if 0 <= float(text) < math.inf:
            return min(float(text), 1e8)
    except ValueError:
        pass
    raise typer.BadParameter(f"'{text}' is not a number of seconds, 0 or more")


def _bytes(text: str) -> int:
    match = re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]+)?) *(?:([kmgt])(?:i?b)?)?", text.strip().lower())
    if not match:
        raise typer.BadParameter(f"'{text}' is not a size such as 500M or 4G")
    return int(float(match[1]) * 1024 ** (1 + "kmgt".index(match[2] or "m")))


Files = Annotated[
    list[str],
    typer.Argument(metavar="DOMAIN PROBLEM [STREAMS]", help="The task's files, in any order."),
]
Plugins = Annotated[
    list[str] | None,
    typer.Option("--plugin", metavar="FILE.py", help="A plugin, named by its stem. Repeatable."),
]
Engine = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="fast-downward, pyperplan, up:NAME, or a command with {domain} {problem} {plan}.",
    ),
]
Algorithm = Annotated[
    str, typer.Option(metavar="NAME", help="For streams: default, incremental or focused.")
]
Seed = Annotated[int, typer.Option(metavar="N", help="The same files and seed give the same plan.")]
TimeLimit = Annotated[float, typer.Option(parser=_seconds, metavar="SECONDS", help="0 for none.")]
MemoryLimit = Annotated[
    int | None, typer.Option(parser=_bytes, metavar="SIZE", help="Such as 500M or 4G.")
]
Jobs = Annotated[
    int, typer.Option(min=1, max=256, metavar="N", help="Processes for slow samplers.")
]
OutputFormat = Annotated[Format, typer.Option("--format", help="The form of the result.")]
OutputFile = Annotated[
    str | None, typer.Option("-o", "--output", metavar="FILE", help="Write the result here.")
]
Verbose = Annotated[bool, typer.Option("-v", "--verbose", help="Log progress.")]
Quiet = Annotated[bool, typer.Option("-q", "--quiet", help="No warnings, notes or progress.")]
