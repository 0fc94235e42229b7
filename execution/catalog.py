"""Chooses a run's policy and its simulator. Each is imported only when it is chosen."""

from __future__ import annotations

import os
from importlib import import_module

from ..language.errors import input_error
from ..language.model import Task
from ..plugins.environments import Environment
from .session import Policy, Session

POLICIES = {
    "replan": (".replanning", "Replanning"),
    "switching": (".uncertainty.switching", "Switching"),
    "envelope": (".uncertainty.envelope", "Envelope"),
    "flat": (".uncertainty.envelope", "Flat"),
    "optimal": (".uncertainty.following", "Following"),
}
"""The module and the class of each. A class takes the `Session`."""


def default_policy(task: Task) -> str:
    return "switching" if "uncertainty" in task.extensions else "replan"


def _is_saved(name: str | None) -> bool:
    return (
        name is not None
        and name not in POLICIES
        and (os.path.exists(name) or name.endswith((".json", ".policy")) or os.sep in name)
    )


def policy(session: Session, name: str) -> Policy:
    if _is_saved(name):
        from .uncertainty.following import Following

        return Following(session, name)
    if name == "replan" and "uncertainty" in session.task.extensions:
        hint = "choose envelope, which replans with one"
        raise input_error(
            "this task is uncertain, and the policy 'replan' keeps no belief", None, hint
        )
    if name in POLICIES:
        module, maker = POLICIES[name]
        return getattr(import_module(module, __package__), maker)(session)
    from .advised import Advised

    return Advised(session, name, POLICIES)


def simulator(session: Session) -> Environment:
    if "uncertainty" in session.task.extensions or "uncertainty" in session.world.extensions:
        from .uncertainty.simulator import ChanceSimulator

        if not _is_saved(name := session.options.policy):
            return ChanceSimulator(session)
        from .uncertainty.following import saved

        return ChanceSimulator(session, saved(session, str(name))[1])
    from .simulator import Simulator

    return Simulator(session)
