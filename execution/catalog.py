"""The seam `pddlx.executives`, and the choice of a run's executive and simulator."""

from __future__ import annotations

import os

from ..language.errors import input_error
from ..language.model import Task
from ..language.seam_groups import entry_points, load_entry_point
from ..plugins.environments import Environment
from .hooks import hooks_of
from .session import Executive, Session

GROUP = "pddlx.executives"
BUILT_IN = "replan"
MAINTAIN = "maintain"
"""Stands for the task's default executive, which then also restores the goal."""
FOR_FILES = "policy-file"
"""The executive of this name is chosen when `--policy` names a file."""


def default_executive(task: Task) -> str:
    """Return the name of the executive for a run that names none."""
    return next(filter(None, (hooks.default_executive for hooks in hooks_of(task))), BUILT_IN)


def executive_names() -> list[str]:
    """Return the names that `--executive` takes, apart from plugins' functions and files."""
    own = BUILT_IN, MAINTAIN
    return [*own, *(name for name in entry_points(GROUP) if name not in (*own, FOR_FILES))]


def executive(session: Session, name: str) -> Executive:
    """Make the executive that a name stands for: ours, a package's, a file's or a `@policy`."""
    if name == BUILT_IN:
        from .replanning import Replanning

        return Replanning(session)
    if name not in (FOR_FILES, MAINTAIN) and (kind := load_entry_point(GROUP, name)):
        return kind(session)
    if os.path.exists(name) or name.endswith((".json", ".policy")) or os.sep in name:
        if (kind := load_entry_point(GROUP, FOR_FILES)) is None:
            raise input_error(f"cannot follow {name}: no package reads saved policies")
        return kind(session)
    from .plugin_policy import PluginPolicyExecutive

    return PluginPolicyExecutive(session, name, executive_names())


def simulator(session: Session) -> Environment:
    """Make the world of a run that names no environment."""
    for hooks in (*hooks_of(session.task), *hooks_of(session.world)):
        if world := hooks.simulator(session):
            return world
    from .concurrent_simulator import ConcurrentSimulator

    return ConcurrentSimulator(session)
