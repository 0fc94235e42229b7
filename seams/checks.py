"""What a package needs to add a check to the validator, through `pddlx.checks`."""

from ..plugins.runtime import Runtime
from ..validation.checks import Monitor, PlanEvent, Replayer, ReplayRequest, ReplayState
from ..validation.step_order import needed_order
from ..validation.verdict import Verdict

__all__ = [
    "Monitor",
    "PlanEvent",
    "ReplayRequest",
    "ReplayState",
    "Replayer",
    "Runtime",
    "Verdict",
    "needed_order",
]
