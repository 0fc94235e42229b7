"""Beliefs, sensing, assumptions, chance and context. The manual starts at docs/beliefs.md."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..extensions import ExtensionReader
    from ..scope import Scope

SECTIONS = {
    ":belief": ("domain",),
    ":sense": ("domain",),
    ":assume": ("domain", "problem"),
    ":virtual": ("domain", "problem"),
    ":context": ("domain",),
    ":uncertainty": ("domain", "problem"),
    ":goal-reward": ("problem",),
}
FORMS = ("believe", "know", "level", "probabilistic")


def Reader(scope: Scope) -> ExtensionReader:
    from .read_blocks import BlockReader

    return BlockReader(scope)
