"""Implements `plan examples`, which lists or copies the shipped tasks."""

import re
import shlex
from itertools import product
from pathlib import Path
from typing import Annotated

from .. import domains, problems
from ..language.errors import input_error, suggest
from .declarations import Argument, Option
from .exits import Exit
from .planning_job import fail

_STREAMS = "streams-"
_TRY = re.compile("^; Try: (.*)", re.MULTILINE)
"""A further command, which a file suggests in a comment."""


class Flags:
    """The arguments of `plan examples`."""

    name: Annotated[
        str | None, Argument("NAME", "the example to copy", words=lambda: _examples())
    ] = None
    output: Annotated[
        str | None, Option("-o --output DIR", "default ./NAME; without NAME, gets them all")
    ] = None


def run(args: Flags) -> Exit:
    """List the examples, or copy them and print commands to try. No changed file is overwritten."""
    name, folder = args.name, args.output
    examples = _examples()
    if name is None and folder is None:
        for each, files in examples.items():
            summary = files[0].read_text().partition("\n")[0].lstrip("; ")
            names = ", ".join(problem.stem for problem in _problems(files))
            print(f"{each:12} {summary}\n{'':12} problems: {names}")
        print("\n'plan examples NAME' copies one into ./NAME.")
        return Exit.YES
    if name is not None and name not in examples:
        hint = suggest(name, examples, "'plan examples' lists them")
        fail(input_error(f"there is no example '{name}'", None, hint), Exit.BAD_INPUT)
    homes = {name: Path(folder or name)} if name else {e: Path(folder or "", e) for e in examples}
    copies = {
        home / file.name: file.read_bytes() for e, home in homes.items() for file in examples[e]
    }
    try:
        for path, data in copies.items():
            if path.exists() and path.read_bytes() != data:
                hint = "move it away, or choose another folder with -o"
                fail(input_error(f"will not overwrite {path}", None, hint), Exit.BAD_INPUT)
        for path, data in copies.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
    except OSError as error:
        fail(input_error(f"cannot write {error.filename}: {error.strerror}"), Exit.BAD_INPUT)
    for each, home in homes.items():
        code = [
            word
            for f in examples[each]
            if f.suffix == ".py"
            for word in ("--plugin", home / f.name)
        ]
        streams = [[home / f.name] for f in examples[each] if f.name.startswith(_STREAMS)] or [[]]
        for problem, more in product(filter(_has_a_plan, _problems(examples[each])), streams):
            words = ["plan", home / "domain.pddl", home / problem.name, *more, *code]
            print(shlex.join(map(str, words)))
        names = {file.name for file in examples[each]}
        texts = (file.read_text() for file in examples[each] if file.suffix == ".pddl")
        for line in (line for text in texts for line in _TRY.findall(text)):
            print(shlex.join(str(home / word if word in names else word) for word in line.split()))
    return Exit.YES


def _examples() -> dict[str, list[Path]]:
    """The files of each example, with its domain first."""
    found: dict[str, list[Path]] = {}
    for domain in sorted(Path(domains.__file__).parent.glob("*/domain.pddl")):
        name = domain.parent.name
        others = (
            *domain.parent.glob("*.py"),
            *domain.parent.glob("*.json"),
            *domain.parent.glob(f"{_STREAMS}*"),
            *Path(problems.__file__).parent.glob(f"{name}/*.*"),
        )
        found[name] = [domain, *sorted(others)]
    return found


def _has_a_plan(problem: Path) -> bool:
    """Not if it is meant for a policy."""
    return not any(line.startswith("plan policy") for line in _TRY.findall(problem.read_text()))


def _problems(files: list[Path]) -> list[Path]:
    return [
        f for f in files[1:] if f.suffix == ".pddl" and not f.name.startswith((_STREAMS, "world"))
    ]
