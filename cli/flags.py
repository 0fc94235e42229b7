"""Declares the flags that several commands share. A command's `Flags` inherits from these."""

import math
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import fields
from fractions import Fraction
from itertools import pairwise
from typing import Annotated, Any, Literal, TypeVar

from ..language.plan_files import read_fraction
from ..planning.options import ALGORITHMS, REFINEMENTS, Options
from .declarations import Argument, Option, declared

Settings = TypeVar("Settings")


def seconds(text: str) -> float:
    """Read a time that is 0 or more."""
    try:
        if 0 <= float(text) < math.inf:
            return min(float(text), 1e8)
    except ValueError:
        pass
    raise ValueError(f"'{text}' is not a number of seconds, 0 or more")


def whole_number(text: str) -> int:
    """Read a whole number of either sign."""
    try:
        return int(text)
    except ValueError:
        raise ValueError(f"'{text}' is not a whole number") from None


def count_up_to(most: int, least: int = 1) -> Callable[[str], int]:
    """Return a parser of the whole numbers from `least` to `most`."""

    def parse(text: str) -> int:
        if not (re.fullmatch("[0-9]{1,18}", text) and least <= int(text) <= most):
            raise ValueError(f"'{text}' is not a whole number from {least} to {most}")
        return int(text)

    return parse


def memory_size(text: str) -> int:
    """Read a number of bytes, such as `500M`. A bare number is MiB."""
    match = re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]+)?) *(?:([kmgt])(?:i?b)?)?", text.strip().lower())
    if not match:
        raise ValueError(f"'{text}' is not a size such as 500M or 4G")
    return int(float(match[1]) * 1024 ** (1 + "kmgt".index(match[2] or "m")))


def _tolerance(text: str) -> Fraction:
    if (value := read_fraction(text.strip().lower())) is None or value < 0:
        raise ValueError(f"'{text}' is not a number, 0 or more")
    return value


def _engines() -> list[str]:
    from ..planning.engines.choose import BUILT_IN, GROUP
    from ..plugins.registry import installed

    return [*BUILT_IN, *installed(GROUP)]


def files(form: str) -> Argument:
    """Return the argument for a task's files, which the help shows as `form`."""
    return Argument(form, "the files, in any order")


def seed_option(help: str) -> Option:
    """Return the flag `--seed`."""
    return Option("--seed N", help, parser=whole_number)


class TaskFlags:
    """The files and plugins of a task, and the limits and messages of work on it."""

    files: Annotated[list[str], files("DOMAIN PROBLEM [STREAMS]")]
    plugins: Annotated[
        list[str], Option("--plugin FILE.py", "a plugin, named by its stem; repeatable")
    ] = []
    verbose: Annotated[bool, Option("-v --verbose", "log progress")] = False
    quiet: Annotated[bool, Option("-q --quiet", "no warnings, notes or progress")] = False
    time_limit: Annotated[
        float,
        Option("--time-limit SECONDS", "default 300; 0 for none", parser=seconds, panel="Limits"),
    ] = 300
    memory_limit: Annotated[
        int | None,
        Option("--memory-limit SIZE", "such as 500M or 4G", parser=memory_size, panel="Limits"),
    ] = None


def _planning(form: str, help: str, **more: Any) -> Option:
    return Option(form, help, panel="Planning", **more)


class PlanningFlags:
    """The fields of `Options` that choose how a task is solved."""

    engine: Annotated[
        str | None,
        _planning(
            "--engine NAME",
            "fast-downward, pyperplan, up:NAME, or a command with {domain} {problem} {plan}",
            words=_engines,
        ),
    ] = None
    algorithm: Annotated[
        str,
        _planning(
            "--algorithm NAME",
            "default; for streams, incremental or focused; for campaigns and numbers, compile, "
            "branch-and-bound or local-search",
            words=lambda: ALGORITHMS,
        ),
    ] = "default"
    batch: Annotated[
        int,
        _planning("--batch K", "draws between incremental's searches", parser=count_up_to(10**9)),
    ] = 1
    refine: Annotated[
        str,
        _planning(
            "--refine NAME",
            "for effect attachments: intervals, backtrack or first",
            words=lambda: REFINEMENTS,
        ),
    ] = "intervals"
    seed: Annotated[
        int,
        _planning("--seed N", "the same files and seed give the same plan", parser=whole_number),
    ] = 0
    jobs: Annotated[
        int, _planning("--jobs N", "processes for slow samplers", parser=count_up_to(256))
    ] = 1


class FormatFlag:
    """The flag `--format`, for a command whose result is text or JSON."""

    format: Annotated[Literal["text", "json"], Option("--format", "the form of the result")] = (
        "text"
    )


class OutputFlag:
    """The flag `-o`, for a command whose result otherwise goes to standard output."""

    output: Annotated[str | None, Option("-o --output FILE", "write the result here")] = None


class PlanFlags:
    """What the judging of a plan depends on."""

    seed: Annotated[int, seed_option("for a plan that carries none")] = 0
    tolerance: Annotated[
        Fraction,
        Option(
            "--tolerance T",
            "how far a duration may be off; times within T/10 count as one (default 0.001)",
            parser=_tolerance,
        ),
    ] = Fraction(1, 1000)


def options(args: object, kind: type[Settings] = Options, **more: Any) -> Settings:
    """Return a dataclass of that `kind`, with the flags that are its fields."""
    names = {each.name for each in fields(kind)}  # pyright: ignore[reportArgumentType]
    return kind(**{name: value for name, value in vars(args).items() if name in names} | more)


def added_texts(args: object, own: type) -> list[str]:
    """Return the texts given to the flags that `own` lacks. They may name files to be read."""
    known = {flag.name for flag in declared(own)}
    values = (value for name, value in vars(args).items() if name not in known)
    listed = (each for v in values for each in (v if isinstance(v, list) else [v]))
    return [os.fspath(each) for each in listed if isinstance(each, str | os.PathLike)]


def value_in(words: Sequence[str], flag: str) -> str | None:
    """Return the last value that the words give to a flag, before they are parsed."""
    value = None
    for word, following in pairwise([*words, ""]):
        if word == flag and not following.startswith("-"):
            value = following
        elif word.startswith(f"{flag}="):
            value = word.partition("=")[2]
    return value
