"""Chooses a run's policy and its simulator. Each is imported only when it is chosen."""

from __future__ import annotations

from importlib import import_module

from ..language.errors import input_error, suggest
from ..language.model import Task
from ..plugins.environments import Environment
from .session import Policy, Session

POLICIES = {"replan": (".replanning", "Replanning")}
"""The module and the class of each. A class takes the `Session`."""


def default_policy(task: Task) -> str:
    return "replan"


def policy(session: Session, name: str) -> Policy:
    if name in POLICIES:
        module, maker = POLICIES[name]
        return getattr(import_module(module, __package__), maker)(session)
    raise input_error(
        f"unknown policy '{name}'", None, suggest(name, POLICIES, "choose " + ", ".join(POLICIES))
    )


def simulator(session: Session) -> Environment:
    from .simulator import Simulator

    return Simulator(session)
