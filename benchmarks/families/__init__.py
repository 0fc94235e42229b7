"""Stream tasks in growing sizes, written so that PDDLStream and pddlx both run them.

A builder takes the solver's module of adapters, a size and a seed, and returns the six parts of a
problem and the arguments that PDDLStream's own examples would pass for such streams.
"""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, TypeAlias

Built: TypeAlias = tuple[tuple[Any, ...], dict[str, Any]]

FAMILIES = {
    "packing": ("line", (2, 3, 4, 5)),
    "irrelevant": ("line", (0, 10, 50, 200)),
    "chain": ("shelf", (1, 2, 4, 6)),
    "non-monotone": ("shelf", (1, 2, 3)),
    "roadmap": ("roadmap", (1, 2, 3, 4)),
    "arm": ("arm", (0, 8, 16)),
    "regrasp": ("arm", (1,)),
}
"""The module and the sizes of each family."""


def builder(family: str) -> Callable[[Any, int, int], Built]:
    module = import_module(f".{FAMILIES[family][0]}", __package__)
    return getattr(module, family.replace("-", "_"))


def texts(name: str) -> tuple[str, str]:
    """A domain and its streams."""
    folder = Path(__file__).parent
    return (folder / f"{name}.pddl").read_text(), (folder / f"{name}-streams.pddl").read_text()
